"""method=scan: permutation tests of the links that a scan of all the samples finds."""
