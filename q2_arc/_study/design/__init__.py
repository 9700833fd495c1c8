"""From a formula and metadata to design matrices."""
