"""Runs that netsim does not simulate itself."""
