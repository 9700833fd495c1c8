"""Draws of each kind of correlation, a block of pairs at a time."""

from itertools import combinations_with_replacement, pairwise
from typing import Protocol

import numpy as np

from q2_arc._posterior.fit import Fit
from q2_arc._study.units.groupings import FEW_GROUPS, outermost

Features = slice | np.ndarray
# Keys the bootstrap's stream apart from the two layers'.
_BOOTSTRAP_KEY = 2
_DRAWS_AT_ONCE = 50


class PairDraws(Protocol):
    """``tile`` is the (rows, columns) of the blocks that it computes best."""

    tile: tuple[int, int]

    def block(self, rows: Features, columns: Features) -> np.ndarray:
        """(row, column, draw), with the chains end to end; diagonals are not set."""

    def estimate(self) -> np.ndarray | None:
        """The (d, d) estimate, or None if it is the mean of the draws."""


def _products(left: list[np.ndarray], right: list[np.ndarray]) -> np.ndarray:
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
        return _products(self._unit(rows), self._unit(columns))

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
    noise = [fit.residual_variance(draws) for draws in chains]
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
    terms = [values[:, :, columns] @ root for values in fit.coefficients("abundance")]
    return LowRank(terms, [np.zeros((), np.float32)] * len(terms))


class Overall:
    """The correlation of x_ik = r_i y_ik with zeros kept and the design regressed out.

    Each draw weights the samples by a Bayesian bootstrap, of the outermost groups
    where there are any. Crossed groupings' weights are multiplied, and so are those
    within a grouping of few groups.

    With weights A and design W, the covariance is X′AX − H′H, where
    H = (W′AW)^(−½) W′AX. Each table has its own r, so each two have their own weights
    for the products of y.

    A bootstrap cannot produce a coincidence that the data lack, so it is too sure
    that two rare features avoid each other. Draws are therefore stretched, where
    need be, to the spread that chance gives any correlation: (1 − r²) / √(n − p).
    """

    tile = (8, 256)

    def __init__(self, fit: Fit) -> None:
        study, design = fit.study, fit.study.designs["abundance"].matrix
        self._cells = study.proportions.sqrt().tocsc()
        self._tables = tables = study.tables
        squares = tables.split(study.proportions).T.tocsr()
        roots = tables.split(study.proportions).sqrt().tocsc().T
        pairs = list(combinations_with_replacement(range(tables.count), 2))
        units = [g.levels for g in outermost(study.groupings, FEW_GROUPS)]
        units = units or [np.arange(len(design))]
        self._freedom = max(len(design) - design.shape[1], 1)
        weights, variances, self._explained = [], [], []
        for chain in fit.chains:
            key = np.random.SeedSequence(
                chain.seed, spawn_key=(chain.number, _BOOTSTRAP_KEY)
            )
            rng, explained = np.random.default_rng(key), []
            for radius in np.asarray(chain.layers["abundance"].radius, float):
                drawn = [rng.exponential(size=of.max() + 1)[of] for of in units]
                root = np.sqrt(np.prod(drawn, axis=0))
                basis = np.linalg.qr(design * root[:, None])[0]
                scaled = root * radius.reshape(tables.count, -1)
                part = roots @ np.vstack(basis * scaled[:, :, None])
                whole = squares @ scaled.ravel() ** 2
                variances.append(np.maximum(whole - np.sum(part**2, 1), 1e-6 * whole))
                explained.append(part.astype(np.float32))
                products = [scaled[a] * scaled[b] for a, b in pairs]
                weights.append(np.array(products, np.float32))
            self._explained.append(np.array(explained))
        self._weights = dict(zip(pairs, np.stack(weights, axis=2), strict=True))
        self._scale = (np.column_stack(variances) ** -0.5).astype(np.float32)
        self._cells = self._cells.astype(np.float32)

    def block(self, rows: Features, columns: Features) -> np.ndarray:
        result = _products(
            *([h[:, part] for h in self._explained] for part in (rows, columns))
        )
        cells, others = self._cells[:, rows], self._cells[:, columns].toarray()
        tables, of_row = self._tables, self._tables.of[rows]
        for b, held in enumerate(tables.held):
            own = held[columns] if tables.several else slice(None)
            theirs = others[:, own]
            for row, (start, stop) in enumerate(pairwise(cells.indptr)):
                samples, values = cells.indices[start:stop], cells.data[start:stop]
                weights = self._weights[min(of_row[row], b), max(of_row[row], b)]
                products = (theirs[samples].T * values) @ weights[samples]
                result[row, own] = products - result[row, own]
        result *= self._scale[rows, None]
        result *= self._scale[columns]
        mean = result.mean(axis=2, keepdims=True)
        result -= mean
        variance = (
            np.einsum("klt,klt->kl", result, result)[:, :, None] / result.shape[2]
        )
        least = (1 - mean**2) ** 2 / self._freedom
        result *= np.sqrt(np.maximum(least / np.maximum(variance, 1e-12), 1))
        result += mean
        return result

    def estimate(self) -> None:
        return None
