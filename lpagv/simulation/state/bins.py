"""Waits and lead times are counted in bins, each of which is wider than the last by the same factor.

These stand apart, so that a result can be read without importing the simulator.
"""

BINS = 400
BINS_PER_DOUBLING = 16
