"""Finds the tables that a file holds or names, and puts their content in place of those names."""
