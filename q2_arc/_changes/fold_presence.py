"""The change in the log of a feature's chance of being found."""

import numpy as np

from q2_arc._changes.fold_amounts import ridge_of
from q2_arc._changes.fold_errors import LEAST_FREEDOM, Estimate, Scatter, Units
from q2_arc._study.study import Design

# However alike a subject's samples are, pairing them leaves this share of variance.
_LEAST_SHARE = 0.25


class Presence:
    """A regression with a log link for each column of ``present``.

    It solves Poisson's equations, which always have a solution, and takes its errors
    from the binomial variance. Half a find for each coefficient is spread evenly
    over the samples, so a group that lacks a feature still has a finite log.
    """

    def __init__(self, design: Design, units: Units, present: np.ndarray) -> None:
        self._matrix, self._ridge, self._units = design.matrix, ridge_of(design), units
        samples, features = present.shape
        added = len(design.columns("intercept", "covariate")) / 2 / samples
        solved = [self._solve(column + added) for column in present.T]
        self._coefficients, self._inverses = map(np.array, zip(*solved, strict=True))
        self._means = np.exp(self._matrix @ self._coefficients.T)

        # A log link can pass 1, where the binomial variance would vanish.
        chances, missing = self._means / (1 + 2 * added), 1 - present.mean(axis=0)
        self._varies = missing > 0
        misses = np.maximum(1 - chances, np.maximum(missing, 1 / samples) / 4)
        self._spread = np.sqrt(chances * misses)
        self._residuals = (present + added - self._means) / self._spread

        rows = np.arange(samples)
        squares, volumes = np.zeros((2, features, len(units.correlations)))
        for k in np.flatnonzero(self._varies & units.repeated):
            columns = np.column_stack([self._matrix, self._residuals[:, k]])
            products = units.products(rows, columns)
            products[:, :-1, :-1] += self._ridge
            squares[k], volumes[k] = units.profile(rows, products)
        freedom = self._varies * units.repeated * (samples - self._matrix.shape[1])
        self._scatter = Scatter(
            units, squares, volumes, freedom.clip(0), np.ones(features), LEAST_FREEDOM
        )
        # The variance of a presence is known, but for what its subject shares.
        self._scatter.scale = np.maximum(self._scatter.scale, 1)
        self._scatter.freedom = np.full((features, 1), float(samples))

    def _solve(self, finds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Newton's method: the coefficients, and the inverse of the curvature."""
        matrix, coefficients = self._matrix, np.zeros(len(self._ridge))
        coefficients[0] = np.log(finds.mean())
        for _ in range(100):
            means = np.exp(matrix @ coefficients)
            inverse = np.linalg.inv((matrix.T * means) @ matrix + self._ridge)
            step = inverse @ ((finds - means) @ matrix - self._ridge @ coefficients)
            moves = matrix @ step
            coefficients += step / max(1, moves.max())
            if np.abs(moves).max() < 1e-5:
                break
        return coefficients, inverse

    def estimate(self, weights: np.ndarray) -> Estimate:
        """``weights`` times the coefficients; exactly 0 for a feature without zeros."""
        directions = self._varies[:, None] * (self._inverses @ weights)
        slopes = self._matrix @ directions.T
        cells = slopes * self._spread
        beyond = np.square(directions) @ np.diag(self._ridge)
        variance, freedom = self._scatter.of_sum(cells, self._residuals, beyond)
        variance = np.maximum(variance, _LEAST_SHARE * np.square(cells).sum(axis=0))
        information = self._means * np.square(slopes)
        skew = np.sum(information * slopes, axis=0) / (
            np.square(information.sum(axis=0)) + 1e-100
        )
        value = self._varies * (self._coefficients @ weights)
        influence = self._units.sums(cells * self._residuals)
        return Estimate(value, variance, freedom, skew, influence)
