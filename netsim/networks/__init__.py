"""A network's study: its pilot, choice of detector and model-based checks."""
