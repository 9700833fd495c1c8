"""Correlations, networks and comparisons as plain data, whoever made them."""
