"""Demand that changes over time: a day that repeats, or a log of orders that is replayed."""
