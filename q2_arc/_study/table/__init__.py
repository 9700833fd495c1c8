"""The feature table: its cells, its filters and its taxa."""
