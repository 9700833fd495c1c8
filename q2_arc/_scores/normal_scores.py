"""Rank-based normal scores, with ties given the mean of the range that they share."""

import numpy as np
from scipy import special


def normal_scores(values: np.ndarray) -> np.ndarray:
    """E(latent | rank) for each cell of (n, d) ``values``, one column at a time.

    The latent is standard normal, and each cell holds 1/n of its probability. A
    column's zeros are tied as its lowest values, so they score E(latent | below the
    limit of detection). Every column's scores sum to zero.
    """
    samples = len(values)
    columns = np.ascontiguousarray(values.T)
    order = np.argsort(columns, axis=1)
    ordered = np.take_along_axis(columns, order, axis=1)
    is_first = np.ones(ordered.shape, bool)
    is_first[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    firsts = np.flatnonzero(is_first)
    ties, below = np.diff(firsts, append=is_first.size), firsts % samples

    cuts = special.ndtri(np.arange(samples + 1) / samples)
    density = np.exp(-np.square(cuts) / 2) / np.sqrt(2 * np.pi)
    means = (density[below] - density[below + ties]) * samples / ties
    scores = np.empty(ordered.shape)
    np.put_along_axis(scores, order, np.repeat(means, ties).reshape(order.shape), 1)
    return scores.T
