"""Kernels: Python functions that Numba compiles to machine code, and the threads that run them."""
