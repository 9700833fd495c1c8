"""Differential abundance: see `fold_changes` for a map of these files."""
