"""Kernels for numba, with the points in the inner loop so that it vectorises. See `engine`."""
