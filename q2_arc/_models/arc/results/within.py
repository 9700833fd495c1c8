"""What is left of samples' values within their groups."""

import numpy as np

from q2_arc._numerics.graphs.partitions import group_means, lies_within


def within_groups(levels: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, int]:
    """The values less their groups' means, or that of all; and how many means at most.

    ``levels`` has a row for each grouping.
    """
    if not len(levels):
        return values - values.mean(axis=0), 1
    finest: list[np.ndarray] = []
    numbered = [np.unique(row, return_inverse=True)[1] for row in levels]
    for row in sorted(numbered, key=np.max, reverse=True):
        if not any(lies_within(other, row) for other in finest):
            finest.append(row)
    means, rest = group_means(finest, values)
    return rest, len(means) - len(finest) + 1
