"""Overflow with Gaussian input: paths, the bridge, the mixture and their study."""
