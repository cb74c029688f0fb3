"""What listens to a running SimPy model, and writes down its events."""
