"""A ridge regression for each feature of a block, all on the same columns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from q2_arc._scores.frame import Groups

_FREE = 1e-4


@dataclass(frozen=True)
class Columns:
    """An intercept and further columns, beside an intercept for each group."""

    matrix: np.ndarray
    groupings: tuple[Groups, ...]

    @classmethod
    def of(cls, groupings: tuple[Groups, ...], *columns: np.ndarray) -> "Columns":
        ones = np.ones(len(columns[0]))
        return cls(np.column_stack([ones, *columns]).astype(np.float32), groupings)

    @cached_property
    def _products(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each two columns, and where each entry of a Gram matrix is among them."""
        first, second = np.triu_indices(self.matrix.shape[1])
        place = np.zeros((self.matrix.shape[1],) * 2, int)
        place[first, second] = place[second, first] = np.arange(len(first))
        return self.matrix[:, first] * self.matrix[:, second], place

    def grams(self, weights: np.ndarray) -> np.ndarray:
        """(features, columns, columns), for (samples, features) weights."""
        products, place = self._products
        return (weights.T @ products)[:, place].astype(float)


class Regression:
    """The coefficients of a block of features, which Newton's steps improve.

    Attributes
    ----------
    ridge : (features, columns) array
        Each coefficient's prior precision. The intercept is free.

    ``own`` is (samples, features): what each feature adds to the last column.
    """

    def __init__(
        self,
        columns: Columns,
        intercepts: np.ndarray,
        ridge: float,
        own: np.ndarray | None = None,
    ) -> None:
        self._own = own
        self.columns, self._group_ridge = columns, ridge
        self.coefficients = np.zeros((len(intercepts), columns.matrix.shape[1]))
        self.coefficients[:, 0] = intercepts
        self.ridge = np.full(self.coefficients.shape, ridge)
        self.ridge[:, 0] = _FREE
        self._effects = [
            np.zeros((len(groups.sizes), len(intercepts)), np.float32)
            for groups in columns.groupings
        ]

    def fitted(self) -> np.ndarray:
        """(samples, features)."""
        fitted = self._times(self.coefficients)
        for groups, effects in zip(self.columns.groupings, self._effects, strict=True):
            fitted += effects[groups.levels]
        return fitted

    def step(self, slopes: np.ndarray, weights: np.ndarray) -> None:
        """From each cell's slope and curvature of the log likelihood, at `fitted`.

        The columns go first and then each grouping, each given the others' steps.
        """
        matrix, grams = self.columns.matrix, self.columns.grams(weights)
        np.einsum("kjj->kj", grams)[:] += self.ridge
        gradient = slopes.T @ matrix - self.ridge * self.coefficients
        if self._own is not None:
            weighted = weights * self._own
            cross = weighted.T @ matrix
            grams[:, -1] += cross
            grams[:, :, -1] += cross
            grams[:, -1, -1] += np.einsum("ik,ik->k", weighted, self._own)
            gradient[:, -1] += np.einsum("ik,ik->k", slopes, self._own)
        change = np.linalg.solve(grams, gradient[:, :, None])[:, :, 0]
        self.coefficients += change
        if not self._effects:
            return
        moved = self._times(change)
        for groups, effects in zip(self.columns.groupings, self._effects, strict=True):
            slopes = slopes - weights * moved
            change = groups.sums(slopes) - self._group_ridge * effects
            change /= groups.sums(weights) + self._group_ridge
            effects += change
            moved = change[groups.levels]

    def _times(self, coefficients: np.ndarray) -> np.ndarray:
        coefficients = coefficients.T.astype(np.float32)
        product = self.columns.matrix @ coefficients
        if self._own is not None:
            product += self._own * coefficients[-1]
        return product
