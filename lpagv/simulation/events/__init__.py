"""What happens in the plant. It is written apart from the exact model, so that each can check the other.

The loop and all that it calls are compiled. With NUMBA_DISABLE_JIT=1 they run as plain Python, for a debugger.
"""
