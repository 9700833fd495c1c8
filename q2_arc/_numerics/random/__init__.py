"""Random numbers for kernels."""
