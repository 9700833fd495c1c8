"""Algorithms on graphs and partitions."""
