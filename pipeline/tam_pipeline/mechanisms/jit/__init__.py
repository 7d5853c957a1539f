"""What the kernels need from Numba: compiling, caching, memory and sorting."""
