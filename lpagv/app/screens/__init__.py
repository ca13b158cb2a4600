"""What the page shows: the frame, and a module for each of its screens."""
