"""Small dense linear algebra, for use inside kernels."""
