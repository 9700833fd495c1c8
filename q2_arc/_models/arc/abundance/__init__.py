"""The abundance layer of `fit`, a file for each update."""
