"""Timings of chainkit and its peers. Run `make benchmark`."""
