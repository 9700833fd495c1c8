"""From a table and metadata to filtered cells and design matrices."""
