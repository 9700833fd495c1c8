"""What is computed from a posterior of `q2_arc.scan_network`."""
