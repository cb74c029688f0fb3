"""The two engines, which give one trace of a network's events for one seed."""
