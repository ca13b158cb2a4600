"""All that a run remembers: its records, and the structures that link them."""
