"""Each feature's amount where it is present: a truncated regression (Cragg 1971).

    y_ik = w_i′β_k + u_ks + o_i + σ_k ε_ik,   seen only if y_ik > 0

y is the log of a cell over the limit of detection. The offset o_i is what depth and
closure add to every feature of a sample.
"""

import numpy as np
from scipy import sparse, special

from q2_arc._scores.amounts import places, spread_out
from q2_arc._scores.forest import forest_precision
from q2_arc._scores.frame import Frame
from q2_arc._scores.presence import CURVATURE, GRID, HAZARD, on_grid
from q2_arc._scores.regression import Columns, Regression

# A standardised covariate's effect is about as large as the cells' own spread.
_RIDGE, _STEPS = 0.5, 3
# The offsets are read off this many of the commonest features, in so many rounds.
_MOST_FEATURES, _ROUNDS = 500, 7
# The rounds in which the features' links are allowed for anew, and the most by
# which negative links may multiply a weight.
_REWEIGHED, _MOST_SHARE = (2, 4), 2.0
# A feature's variance is pooled with this many cells of the usual variance.
_POOLED_CELLS = 4
# The prior precision of an offset that a measured load gives, and of any other.
_GIVEN, _FLAT = 1e9, 0.1


class _Truncated:
    """The regressions of a block of features, which Fisher scoring improves."""

    def __init__(
        self, logs: sparse.csc_matrix, columns: Columns, offsets: np.ndarray
    ) -> None:
        self.logs, (self.rows, self.features) = logs, places(logs)
        counts, values = np.diff(logs.indptr), logs.data - offsets[self.rows]
        means = self._sums(values) / counts
        self._fit = Regression(columns, means, _RIDGE)
        self._means = means[self.features]
        present = spread_out(logs, 1)
        levels = [
            (groups.sums(present) > 0).sum(axis=0) for groups in columns.groupings
        ]
        fitted = columns.matrix.shape[1] - 1 + np.max([np.ones(len(means)), *levels], 0)
        # The share of a feature's cells that its own coefficients do not use up.
        self.spare = np.maximum(1 - fitted / counts, 0)
        self._pool(self._sums((values - self._means) ** 2), counts - 1)

    def residuals(self, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell less its expected value, and how fast that follows its mean."""
        spreads = self.spreads[self.features]
        at = on_grid(-(self._means + offsets[self.rows]) / spreads)
        expected = np.where(
            at > 0, spreads * (HAZARD - GRID)[at], self._means + offsets[self.rows]
        )
        return self.logs.data - expected, 1 - CURVATURE[at]

    def step(self, offsets: np.ndarray, doubt: np.ndarray) -> None:
        """``doubt`` is the variance of each offset's estimate."""
        residuals, slopes = self.residuals(offsets)
        self._fit.step(spread_out(self.logs, residuals), spread_out(self.logs, slopes))
        self._means = self._fit.fitted()[self.rows, self.features]
        residuals, slopes = self.residuals(offsets)
        lost = self.spare * self._sums(slopes**2 * doubt[self.rows])
        self._pool(self._sums(residuals**2) + lost, self.spare * self._sums(slopes))

    def surprises(self, offsets: np.ndarray) -> np.ndarray:
        """−log of each cell's chance of being exceeded, given that it is seen."""
        spreads = self.spreads[self.features]
        limits = np.minimum(-(self._means + offsets[self.rows]) / spreads, GRID[-1])
        values = limits + self.logs.data / spreads
        return special.log_ndtr(-limits) - special.log_ndtr(-values)

    def _sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.logs.indptr[:-1])

    def _pool(self, squares: np.ndarray, cells: np.ndarray) -> None:
        usual = max(squares[cells > 0].sum() / max(cells.sum(), 1), 1e-6)
        self.spreads = np.sqrt(
            (squares + _POOLED_CELLS * usual) / (cells + _POOLED_CELLS)
        )


def ranks(logs: sparse.csc_matrix, columns: Columns, offsets: np.ndarray) -> np.ndarray:
    """Each stored cell's place in (0, 1) among its feature's quantile residuals."""
    fit = _Truncated(logs, columns, offsets)
    for _ in range(_STEPS):
        fit.step(offsets, np.zeros(len(offsets)))
    residuals = np.log(np.maximum(fit.surprises(offsets), 1e-300))
    order = np.argsort(fit.features * (np.ptp(residuals) + 1) + residuals)
    place = np.empty(len(order))
    place[order] = np.arange(len(order)) - logs.indptr[fit.features]
    return (place + 0.5) / np.diff(logs.indptr)[fit.features]


def draw_offsets(
    logs: sparse.csc_matrix,
    columns: Columns,
    frame: Frame,
    log_load: np.ndarray | None,
    rng: np.random.Generator,
) -> np.ndarray:
    """A draw from the posterior of each sample's offset.

    The best estimate would take up a share of every feature's own noise, which leaves
    all pairs a little negative, as centred log-ratios are. A draw puts that back.
    """
    samples = frame.samples
    start = np.log1p(np.bincount(logs.indices, np.exp(logs.data), samples))
    prior = np.full(samples, _FLAT)
    if log_load is not None:
        start -= np.nan_to_num(log_load - np.nanmean(log_load))
        prior[~np.isnan(log_load)] = _GIVEN
    common = np.argsort(-np.diff(logs.indptr), kind="stable")[:_MOST_FEATURES]
    offsets, precision = start, np.full(samples, np.inf)
    fit, shares = _Truncated(logs[:, common], columns, offsets), np.ones(len(common))
    for turn in range(_ROUNDS):
        fit.step(offsets, 1 / precision)
        residuals, slopes = fit.residuals(offsets)
        if turn in _REWEIGHED:
            shares = _own_shares(fit, residuals, slopes, 1 / precision)
        weights = (shares * fit.spare / fit.spreads**2)[fit.features]
        precision = prior + np.bincount(fit.rows, weights * slopes, samples)
        pull = np.bincount(fit.rows, weights * residuals, samples)
        offsets = offsets + (pull + prior * (start - offsets)) / precision
    signs = rng.choice([-1, 1], len(common))[fit.features]
    errors = np.bincount(fit.rows, signs * weights * residuals, samples)
    return offsets + frame.noise(errors / np.sqrt(precision), rng) / np.sqrt(precision)


def _own_shares(
    fit: _Truncated, residuals: np.ndarray, slopes: np.ndarray, doubt: np.ndarray
) -> np.ndarray:
    """Each feature's weight by generalised least squares, over that without links.

    Features that rise together would otherwise pass for a rise of the whole sample.
    """
    residuals = spread_out(fit.logs, residuals)
    lost = spread_out(fit.logs, slopes * np.sqrt(doubt)[fit.rows])
    covariance = residuals.T @ residuals + lost.T @ lost
    lengths = np.sqrt(np.diag(covariance)) + 1e-9
    precision = forest_precision(covariance / np.outer(lengths, lengths), len(doubt))
    loadings = np.bincount(fit.features, slopes) / lengths + 1e-9
    return np.clip(precision @ loadings / loadings, 0, _MOST_SHARE)
