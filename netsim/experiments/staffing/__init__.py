"""The fewest servers that meet some requirements."""
