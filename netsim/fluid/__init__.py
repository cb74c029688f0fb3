"""The fluid queue: its engines, twisted cycles and study."""
