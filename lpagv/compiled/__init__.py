"""Kernels: Python functions that Numba compiles to machine code, and the threads that run them.

- `kernels` and `jitting` have Numba compile a kernel, under a digest of all that `sources` finds it to consist of.
- `frames` and `references` let the simulator hand on each of its large named tuples as one address.
"""
