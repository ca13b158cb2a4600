"""Chooses a method for a plant, proves a bound by it, and finds a policy."""
