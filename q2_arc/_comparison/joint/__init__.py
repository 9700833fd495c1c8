"""method=joint: a comparison from the draws of `q2_arc._models.groups`."""
