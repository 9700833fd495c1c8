"""The area under the ROC curve."""

import numpy as np
from scipy.stats import rankdata


def auc(present: np.ndarray, score: np.ndarray) -> float:
    """The chance that a present cell outscores an absent one, ties counting half.

    It is NaN unless there are cells of both kinds.
    """
    hits, misses = int(present.sum()), int((~present).sum())
    if not hits or not misses:
        return np.nan
    ranks = rankdata(score)[present].sum(dtype=float)
    return float((ranks - hits * (hits + 1) / 2) / (hits * misses))
