"""Distances between features, from their correlations."""

import numpy as np
from scipy.spatial.distance import squareform
from skbio import DistanceMatrix

from q2_arc._records.correlation import Correlation, listed_pairs
from q2_arc._records.listed_pairs import check_room


def distance(correlation: Correlation) -> DistanceMatrix:
    """The distance √((1 − r) / 2): 0 where r is 1, and 1 where r is −1.

    It is half the chord between two unit vectors whose inner product is r, so
    it is Euclidean and its principal coordinates have no negative eigenvalue.
    Partial correlations need not be inner products, so theirs may have some.
    """
    if listed := listed_pairs(correlation):
        # The estimates, the distances, and two triangles on the way.
        check_room(len(listed.ids), "A distance matrix", squares=3)
    mean = correlation.mean
    pairs = squareform(mean.to_numpy(np.float64), checks=False)
    chords = np.sqrt((1 - np.clip(pairs, -1, 1)) / 2)
    return DistanceMatrix(squareform(chords), ids=list(mean.index))
