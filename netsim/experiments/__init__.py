"""Several runs with one purpose: comparisons, differences, sweeps and repeats."""
