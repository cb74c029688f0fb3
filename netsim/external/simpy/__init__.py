"""Other people's SimPy models: the observer and the recorders."""
