"""Numba kernels on plain arrays, and the chains that order them."""
