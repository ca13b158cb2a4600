"""Kernels: Python functions that Numba compiles to machine code, and the threads that run them.

- `kernels` and `frames` put a call's arguments into one array of words, and find the machine code for their types.
- `sources`, `units` and `cache` find all that a kernel consists of, and keep its machine code under a digest of that.
- `building` compiles what is not in the cache. `translation` has Numba turn each function into LLVM code.
- `machine_code` optimises the whole kernel once, loads it and calls it. A warm run imports llvmlite, and no Numba.
- `ordinary` takes over if any of that fails. The tests treat its warning as an error.
"""
