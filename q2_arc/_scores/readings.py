"""The scores of measured columns, which may be on any scale."""

import numpy as np
from scipy import special, stats

from q2_arc._scores.frame import Frame

# Blanks are filled with their fitted values this many times, as in EM.
_ROUNDS = 10


def reading_scores(values: np.ndarray, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """Samples × columns, adjusted for the frame, and each column's reliability.

    A value's score is the mean of the normal over its ranks, so that ties, such as
    zeros, share one. A blank scores 0.
    """
    known = ~np.isnan(values)
    filled, counts = np.where(known, values, np.inf), known.sum(axis=0)
    low = (stats.rankdata(filled, "min", axis=0) - 1) / counts
    high = stats.rankdata(filled, "max", axis=0) / counts
    with np.errstate(invalid="ignore"):
        density = [np.exp(-(special.ndtri(end) ** 2) / 2) for end in (low, high)]
    scores = (density[0] - density[1]) / (high - low) / np.sqrt(2 * np.pi)
    scores = np.where(known, scores, 0).astype(np.float32)
    reliability = np.mean(scores**2, axis=0)
    for _ in range(1 if known.all() else _ROUNDS):
        scores = frame.residuals(scores) * known
    return scores, reliability
