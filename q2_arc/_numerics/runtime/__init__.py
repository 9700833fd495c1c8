"""Compiling and caching kernels; threads, cores and memory."""
