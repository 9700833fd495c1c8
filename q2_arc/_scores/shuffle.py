"""A copy of a table whose features are unrelated, but whose design still holds."""

import numpy as np
from scipy import sparse

from q2_arc._numerics.runtime.work import blocks
from q2_arc._scores.amounts import places
from q2_arc._scores.frame import Frame


def shuffled(
    cells: sparse.csc_matrix, frame: Frame, rng: np.random.Generator
) -> sparse.csc_matrix:
    """Each feature's cells move on their own, among samples that are adjusted alike.

    A series keeps its order, and is turned by a random number of steps as a ring is.
    """
    levels = _alike(frame)
    times = np.zeros(len(levels)) if frame.times is None else frame.times
    order, sizes = np.lexsort((times, levels)), np.bincount(levels)
    starts, position = np.cumsum(sizes) - sizes, np.argsort(order)
    moved = cells.copy()
    for at in blocks(*cells.shape[::-1]):
        rows, features = places(cells[:, at])
        count, level = at.stop - at.start, levels[rows]
        if frame.times is None:
            keys = levels[order] + rng.random((count, len(levels)))
            new = np.argsort(keys, axis=1)[features, position[rows]]
        else:
            turns = rng.integers(sizes, size=(count, len(sizes)))[features, level]
            new = (
                starts[level] + (position[rows] - starts[level] + turns) % sizes[level]
            )
        moved.indices[cells.indptr[at.start] : cells.indptr[at.stop]] = order[new]
    moved.has_sorted_indices = False
    return moved


def _alike(frame: Frame) -> np.ndarray:
    """The finest sets of samples that each have a mean of their own in the model.

    In any finer sets, real links would remain between the sets' means.
    """
    if frame.groupings:
        return frame.groupings[0].levels
    levels = np.zeros(frame.samples, int)
    for column in frame.covariates.T:
        values, inverse = np.unique(column.round(9), return_inverse=True)
        if len(values) == 2:
            _, finer = np.unique(2 * levels + inverse, return_inverse=True)
            if finer.max() == levels.max() + 1:
                levels = finer
    return levels
