"""Explicit vectors, and the single-precision kernels that are built on them."""
