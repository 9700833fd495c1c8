"""Draws, their storage, and what is computed from them."""
