"""Each feature's margin, each cell's score, and the test of a pair. No sampler."""
