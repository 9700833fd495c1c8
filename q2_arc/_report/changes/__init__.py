"""What went up or down: a page of its own, and a section of the summary."""
