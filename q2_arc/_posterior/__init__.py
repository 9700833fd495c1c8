"""Stored draws, their merging and their convergence, for any model."""
