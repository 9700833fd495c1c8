"""The statistics of a whole network, in the order of every table of them."""

STATISTICS = (
    "edges",
    "density",
    "positive_share",
    "clustering",
    "path_length",
    "modularity",
    "robustness",
)
