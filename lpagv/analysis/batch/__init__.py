"""Many scenarios at once: each solved in a process of its own, and stored as soon as it is done."""
