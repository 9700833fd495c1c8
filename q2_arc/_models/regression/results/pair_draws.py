"""Draws of correlations of low rank, a block of pairs at a time."""

from typing import Protocol

import numpy as np

from q2_arc._models.regression.results.predictors import coefficients, residual_variance
from q2_arc._posterior.fit import Fit

Features = slice | np.ndarray
_DRAWS_AT_ONCE = 50


class PairDraws(Protocol):
    """``tile`` is the (rows, columns) of the blocks that it computes best."""

    tile: tuple[int, int]

    def block(self, rows: Features, columns: Features) -> np.ndarray:
        """(row, column, draw), with the chains end to end; diagonals are not set."""

    def estimate(self) -> np.ndarray | None:
        """The (d, d) estimate, or None if it is the mean of the draws."""


def products(left: list[np.ndarray], right: list[np.ndarray]) -> np.ndarray:
    """Inner products of each chain's (draw, feature, q), as (row, column, draw)."""
    length, rows, columns = *left[0].shape[:2], right[0].shape[1]
    result = np.empty((rows, columns, len(left), length), np.float32)
    for chain, (a, b) in enumerate(zip(left, right, strict=True)):
        product = a @ np.ascontiguousarray(b.transpose(0, 2, 1))
        result[:, :, chain] = product.transpose(1, 2, 0)
    return result.reshape(rows, columns, -1)


class LowRank:
    """The correlation of L L′ + diag(noise), from each chain's (draw, d, q) L."""

    tile = (36, 36)

    def __init__(self, loadings: list[np.ndarray], noise: list[np.ndarray]) -> None:
        self._loadings = loadings
        variances = [
            np.einsum("tkj,tkj->tk", values, values) + own
            for values, own in zip(loadings, noise, strict=True)
        ]
        self._mean_variance = np.mean(variances, axis=(0, 1), dtype=float)
        self._scales = [np.maximum(v, 1e-30)[:, :, None] ** -0.5 for v in variances]

    def _unit(self, features: Features) -> list[np.ndarray]:
        return [
            values[:, features] * scale[:, features]
            for values, scale in zip(self._loadings, self._scales, strict=True)
        ]

    def block(self, rows: Features, columns: Features) -> np.ndarray:
        return products(self._unit(rows), self._unit(columns))

    def estimate(self) -> np.ndarray:
        """The posterior mean of the covariance, scaled to a unit diagonal."""
        features = len(self._mean_variance)
        total = np.zeros((features, features))
        for values in self._loadings:
            for start in range(0, len(values), _DRAWS_AT_ONCE):
                flat = np.hstack(list(values[start : start + _DRAWS_AT_ONCE]))
                total += flat @ flat.T
        scale = (self._mean_variance * sum(map(len, self._loadings))) ** -0.5
        total *= scale
        total *= scale[:, None]
        return total


def factor_draws(fit: Fit, layer: str) -> LowRank:
    chains = fit.layer(layer)
    noise = [residual_variance(fit, draws) for draws in chains]
    return LowRank([draws.loadings for draws in chains], noise)


def covariate_draws(fit: Fit) -> LowRank:
    """The fitted terms W β_k have covariance β_k′ Cov(W) β_l across samples."""
    design = fit.study.designs["abundance"]
    columns = design.columns("covariate", "basis")
    if not len(columns):
        raise ValueError(
            "A correlation of kind 'covariate' needs a fit with a formula or with "
            "basis_columns, and this one has neither."
        )
    root = np.linalg.qr(design.matrix[:, columns])[1].T.astype(np.float32)
    terms = [values[:, :, columns] @ root for values in coefficients(fit, "abundance")]
    return LowRank(terms, [np.zeros((), np.float32)] * len(terms))
