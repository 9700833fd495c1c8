"""Builds a chain from parts, runs it and watches it."""
