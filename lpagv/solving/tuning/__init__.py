"""Policies for plants past the exact methods, tuned in simulation."""
