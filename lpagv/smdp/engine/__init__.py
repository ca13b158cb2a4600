"""The compiled, iterative solver for large processes."""

# The size of the basis of GMRES. It stands here so that a plan can read it without importing Numba.
GMRES_STEPS = (5, 60)  # the fewest take no more memory than Anderson's history
GMRES_BYTES = 200_000_000
