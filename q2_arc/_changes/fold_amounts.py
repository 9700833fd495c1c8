"""The change in a feature's log amount, over the samples that hold it."""

import numpy as np

from q2_arc._changes.fold_errors import (
    Estimate,
    Scatter,
    Units,
    pooling,
    variance_prior,
)
from q2_arc._study.study import Design


def ridge_of(design: Design) -> np.ndarray:
    """A unit ridge on depth and the basis, which a rare feature cannot pin down."""
    return np.diag(np.isin(design.roles, ("depth", "basis")).astype(float))


class Amounts:
    """A linear mixed model for each column of ``logs``, which is NaN where absent."""

    def __init__(self, design: Design, units: Units, logs: np.ndarray) -> None:
        self._matrix, self._ridge, self._units = design.matrix, ridge_of(design), units
        self._held = ~np.isnan(logs)
        counts = self._held.sum(axis=0)
        means = np.nansum(logs, axis=0) / np.maximum(counts, 1)
        centred = np.where(self._held, logs - means, 0)

        self._spans = [self._span(np.flatnonzero(held)) for held in self._held.T]
        features = range(logs.shape[1])
        profiles = [
            units.profile(np.flatnonzero(self._held[:, k]), self._products(k, centred))
            for k in features
        ]
        squares, volumes = map(np.array, zip(*profiles, strict=True))
        ranks = np.array([span.shape[1] for span in self._spans])
        freedom = np.maximum(counts - ranks + np.trace(self._ridge), 0)
        traits = np.column_stack([means, np.log(counts + 1)])
        expected = squares[:, 0]
        for _ in range(3):  # The priors on σ² and on ρ each depend on the other.
            prior = variance_prior(expected, freedom, traits)
            self._scatter = Scatter(units, squares, volumes, freedom, *prior)
            expected = np.sum(self._scatter.chances * squares, axis=1)

        cumulative = np.cumsum(self._scatter.chances, axis=1)
        middle = np.argmax(cumulative >= 0.5, axis=1)
        self._correlation = units.correlations[middle]
        inverses, coefficients = [], []
        for k, span in enumerate(self._spans):
            products = self._products(k, centred)[middle[k]]
            inverse = span @ np.linalg.inv(products[:-1, :-1])
            inverses.append(inverse @ span.T)
            coefficients.append(inverse @ products[:-1, -1])
        self._inverses, self._coefficients = np.array(inverses), np.array(coefficients)
        self._residuals = self._held * (centred - self._matrix @ self._coefficients.T)

    def _span(self, rows: np.ndarray) -> np.ndarray:
        """An orthonormal basis of the comparisons that these samples can make."""
        own = self._matrix[rows]
        sizes, directions = np.linalg.eigh(own.T @ own + self._ridge)
        return directions[:, sizes > 1e-10 * sizes[-1]]

    def _products(self, feature: int, logs: np.ndarray) -> np.ndarray:
        rows, span = np.flatnonzero(self._held[:, feature]), self._spans[feature]
        columns = np.column_stack([self._matrix[rows] @ span, logs[rows, feature]])
        products = self._units.products(rows, columns)
        products[:, :-1, :-1] += span.T @ self._ridge @ span
        return products

    def informed(self, weights: np.ndarray) -> np.ndarray:
        """The features whose samples can make this comparison."""
        unit = weights / np.linalg.norm(weights)
        return np.array([np.square(unit @ s).sum() > 1 - 1e-9 for s in self._spans])

    def estimate(self, weights: np.ndarray) -> Estimate:
        """``weights`` times the coefficients. It is void where not `informed`."""
        units, rho = self._units, self._correlation
        directions = self._inverses @ weights
        cells = self._held * (self._matrix @ directions.T)
        if units.repeated:
            shared = pooling(rho, units.sums(1.0 * self._held)) * units.sums(cells)
            cells = self._held * (cells - shared[units.of]) / (1 - rho)
        beyond = np.square(directions) @ np.diag(self._ridge)
        variance, freedom = self._scatter.of_sum(cells, self._residuals, beyond)
        influence = units.sums(cells * self._residuals)
        value = self._coefficients @ weights
        return Estimate(value, variance, freedom, np.zeros(len(value)), influence)
