"""The occurrence layer of `fit`, a file for each update."""
