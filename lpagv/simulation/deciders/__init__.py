"""Policies in the form that the event loop follows."""
