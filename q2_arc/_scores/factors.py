"""Latent factors: gradients that were not measured, and move many features at once."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import svds

from q2_arc._numerics.runtime.work import blocks
from q2_arc._scores.forest import LEAST_UNIQUENESS, forest_precision

MOST_AUTO_RANK = 12
_EDGE_POINTS = 5
# The factors are read off this many features, those that vary most with them.
_MOST_FEATURES, _ROUNDS = 1000, 10


class Factors(NamedTuple):
    """Estimated factors, and what their error does.

    Attributes
    ----------
    values : (samples, rank) array
    excess : (features, rank) array
        The estimate takes up some of the features' own noise, so removing it takes too
        much: the products of these rows, from the residuals' correlations.
    """

    values: np.ndarray
    excess: np.ndarray

    def restore(self, residuals: np.ndarray) -> None:
        """Put the excess back in (features, samples) rows of length 1, or of zeros.

        It goes along the factors, where the residuals have nothing else.
        """
        axes = np.linalg.qr(self.values)[0].T.astype(np.float32)
        for at in blocks(*residuals.shape):
            rows = residuals[at]
            rows += (self.excess[at] * rows.any(axis=1, keepdims=True)) @ axes
            rows /= np.sqrt(1 + (self.excess[at] ** 2).sum(axis=1, keepdims=True))


def find_factors(every: np.ndarray, rank: int | str) -> Factors | None:
    """Of (features, samples) scores. None if ``rank`` is auto, and there are none.

    This is factor analysis by EM (Rubin and Thayer 1982), from the principal axes. The
    residuals may be linked in a forest, or else a factor would follow a tight cluster.
    """
    factors = _principal_axes(every, rank)
    if not (rank := factors.shape[1]):
        return None
    strength = np.linalg.norm(every @ factors, axis=1)
    scores = every[np.argsort(-strength, kind="stable")[:_MOST_FEATURES]]
    correlations, square, samples = scores @ scores.T, np.eye(rank), scores.shape[1]
    for _ in range(_ROUNDS):
        shared = scores @ factors
        loadings = np.linalg.solve(square, shared.T).T
        weights = (
            forest_precision(correlations - loadings @ shared.T, samples) @ loadings
        )
        doubt = np.linalg.inv(np.eye(rank) + loadings.T @ weights)
        factors = scores.T @ (weights @ doubt).astype(np.float32)
        square = factors.T @ factors + doubt
    shared = every @ factors
    loadings = np.linalg.solve(square, shared.T).T
    uniqueness = np.maximum(1 - (loadings * shared).sum(axis=1), LEAST_UNIQUENESS)
    excess = loadings @ np.linalg.cholesky(doubt) / np.sqrt(uniqueness)[:, None]
    return Factors(factors * np.sqrt(samples), excess.astype(np.float32))


def _principal_axes(scores: np.ndarray, rank: int | str) -> np.ndarray:
    wanted = MOST_AUTO_RANK + _EDGE_POINTS + 1 if isinstance(rank, str) else rank
    if 4 * wanted < min(scores.shape) and scores.any():
        start = np.cos(np.arange(min(scores.shape), dtype=np.float32))
        _, sizes, axes = svds(scores, wanted, v0=start, tol=1e-3)
    else:
        _, sizes, axes = np.linalg.svd(scores, full_matrices=False)
    order = np.argsort(-sizes)[: min(wanted, np.count_nonzero(sizes > 1e-3))]
    if isinstance(rank, str):
        rank = count_factors(sizes[order].astype(float) ** 2)
    return axes[order[:rank]].T


def count_factors(eigenvalues: np.ndarray) -> int:
    """By Onatski's (2010) edge distribution, from the largest eigenvalues in order.

    Links spread the eigenvalues too, but leave no wide gap among them as factors do.
    """
    most = min(MOST_AUTO_RANK, len(eigenvalues) - _EDGE_POINTS - 1)
    rank, gaps = max(most, 0), -np.diff(eigenvalues)[:most]
    for _ in range(most):
        at = np.arange(rank, rank + _EDGE_POINTS)
        slope = np.polyfit(at ** (2 / 3), eigenvalues[at], 1)[0]
        found = int(np.flatnonzero(gaps >= 2 * abs(slope)).max(initial=-1)) + 1
        if found == rank:
            break
        rank = found
    return rank
