"""What is computed from the draws of `q2_arc.fit`."""
