"""Compiled building blocks that know no model."""
