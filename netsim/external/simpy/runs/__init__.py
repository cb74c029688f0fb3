"""Recorded runs, and how they become results."""
