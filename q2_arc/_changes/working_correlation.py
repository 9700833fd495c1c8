"""Working correlations of samples, and the matrices T that would undo them.

Each has ``whiten`` for T times (n, d) values, ``transposed`` for T′ times them, and
``log_determinant`` for log |T|. One that is wrong costs power, and little else.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse

# What is tried. Power changes little between neighbours on these grids.
CORRELATIONS = (0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
MEMORIES = (0.5, 0.7, 0.8, 0.9, 0.95, 0.98)


def members(levels: np.ndarray) -> sparse.csr_matrix:
    """Groups × samples: 1 where the sample is in the group."""
    starts = np.append(0, np.cumsum(np.bincount(levels)))
    order = np.argsort(levels, kind="stable")
    return sparse.csr_matrix((np.ones(len(levels)), order, starts))


def renumbered(levels: np.ndarray) -> np.ndarray:
    """From 0, with no number left out."""
    return np.unique(levels, return_inverse=True)[1]


class Exchangeable:
    """Any two samples of a group are alike. T takes away part of the group's mean."""

    def __init__(self, levels: np.ndarray, correlation: float) -> None:
        self.levels, self._correlation = levels, correlation
        self._members, self._sizes = members(levels), np.bincount(levels)[:, None]
        self._kept = (1 + self._sizes * correlation / (1 - correlation)) ** -0.5
        self.log_determinant = float(np.log(self._kept).sum())

    def among(self, rows: np.ndarray) -> "Exchangeable":
        return Exchangeable(renumbered(self.levels[rows]), self._correlation)

    def whiten(self, values: np.ndarray) -> np.ndarray:
        return self.less_means(values, 1 - self._kept)

    transposed = whiten

    def less_means(self, values: np.ndarray, share: np.ndarray | int = 1) -> np.ndarray:
        return values - (share / self._sizes * (self._members @ values))[self.levels]


class Serial:
    """An autoregression with this ``memory`` has this ``share`` of the variance.

    The rest is independent noise. T takes ``memory`` times each sample from the next,
    which leaves only neighbours correlated, and then undoes that by Cholesky's method.
    """

    def __init__(self, times: np.ndarray, memory: float, share: float) -> None:
        self._times, self._memory, self._share = times, memory, share
        self._order = np.argsort(times, kind="stable")
        bands = np.empty((2, len(times)))
        bands[0] = share * (1 - memory**2) + (1 - share) * (1 + memory**2)
        bands[0, 0], bands[1] = 1, -memory * (1 - share)
        self._root = linalg.cholesky_banded(bands, lower=True)
        self.log_determinant = -float(np.log(self._root[0]).sum())

    def among(self, rows: np.ndarray) -> "Serial":
        return Serial(self._times[rows], self._memory, self._share)

    def whiten(self, values: np.ndarray) -> np.ndarray:
        steps = values[self._order]
        steps[1:] -= self._memory * steps[:-1]
        return self._solved(steps, "N")[np.argsort(self._order)]

    def transposed(self, values: np.ndarray) -> np.ndarray:
        steps = self._solved(values[self._order], "T")
        steps[:-1] -= self._memory * steps[1:]
        return steps[np.argsort(self._order)]

    def _solved(self, values: np.ndarray, trans: str) -> np.ndarray:
        return linalg.lapack.dtbtrs(self._root, values, uplo="L", trans=trans)[0]


Working = Exchangeable | Serial


def likeliest(
    options: Sequence[Working], matrix: np.ndarray, responses: np.ndarray
) -> Working:
    """By restricted maximum likelihood, with a variance for each response."""
    basis = linalg.orth(matrix, 1e-7)
    freedom = len(basis) - basis.shape[1]

    def likelihood(option: Working) -> float:
        x, y = option.whiten(basis), option.whiten(responses)
        root = np.linalg.cholesky(x.T @ x)
        explained = linalg.solve_triangular(root, x.T @ y, lower=True)
        squares = np.square(y).sum(axis=0) - np.square(explained).sum(axis=0)
        fit = -freedom / 2 * np.log(np.maximum(squares, 1e-9)).mean()
        return fit + option.log_determinant - np.log(np.diag(root)).sum()

    return max(options, key=likelihood)
