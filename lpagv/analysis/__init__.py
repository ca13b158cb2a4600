"""Questions that take more than one solve, or more than its headline figures."""
