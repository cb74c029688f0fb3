"""Arrays in, intervals out: ratios, the bootstrap, pooling, quantiles and their diagnostics."""
