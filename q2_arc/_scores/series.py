"""Removing each feature's memory along the subjects' series: prewhitening."""

import numpy as np

from q2_arc._scores.frame import Frame
from q2_arc._study.units.times import series_order

# An autoregression with noise on top needs more than one lag.
_LAGS = 2
_LAGS_LEFT = 8
_MOST_MEMORY = 0.95


def whitened(scores: np.ndarray, frame: Frame) -> np.ndarray:
    """The innovations of each column's autoregression, by Burg's lattice.

    A series' first samples have fewer lags, and are scaled to the variance of the rest.
    """
    if frame.times is None:
        return scores
    order, place = series_order(frame.times, frame.subjects)
    forward, backward = scores[order], scores[order]
    for lag in range(1, _LAGS + 1):
        later = np.flatnonzero(place >= lag)
        ahead, behind = forward[later], backward[later - 1]
        power = np.einsum("ik,ik->k", ahead, ahead) + np.einsum(
            "ik,ik->k", behind, behind
        )
        memory = 2 * np.einsum("ik,ik->k", ahead, behind) / np.maximum(power, 1e-12)
        memory = memory.clip(0, _MOST_MEMORY)
        forward *= np.sqrt(1 - memory**2)
        forward[later] = ahead - memory * behind
        backward[later] = behind - memory * ahead
    innovations = np.empty_like(scores)
    innovations[order] = forward
    return frame.residuals(innovations)


def leftover_memory(values: np.ndarray, frame: Frame) -> float:
    """By how much what is left of it raises a correlation's variance (Bartlett 1935).

    ``values`` is (features, samples). Short series show too little to remove it all.
    """
    if frame.times is None:
        return 1.0
    order, place = series_order(frame.times, frame.subjects)
    values = values[:, order]
    squares, total = np.mean(values**2) + 1e-30, 0.0
    for lag in range(1, min(place.max(), _LAGS_LEFT) + 1):
        # The ends of a series differ from its middle, once its mean is taken out.
        later = np.flatnonzero(place >= lag)
        products = np.mean(values[:, later] * values[:, later - lag], axis=0) / squares
        sums = np.bincount(np.minimum(place[later], _LAGS_LEFT), products)
        counts = np.bincount(np.minimum(place[later], _LAGS_LEFT))
        total += np.sum(sums**2 / np.maximum(counts, 1))
    return 1 + 2 * total / len(place)
