"""One term's tests and fold changes, in the features of one table.

Normal scores give the p-value, since ranks replicate better than logs. They have no
size, so the same linear model is fitted to the logs of the samples that hold a feature,
and to its presence. The fold change is the sum of those two parts.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from q2_arc._changes.dependence import Dependence
from q2_arc._changes.regression import Regression, Tested
from q2_arc._scores.normal_scores import normal_scores

# The log₂ change that is taken to be possible where nothing informs it: a thousandfold.
UNKNOWN = 10.0
# Ranks miss a change in amount among many zeros, and can prove little in a handful of
# samples. So the logs of the finds are tested too, with this share of the error rate.
_AMOUNTS_SHARE = 0.1
# A block has so many features, or fewer if an array would pass so many numbers.
_WIDEST, _LARGEST = 100, 2**21


class Estimates(NamedTuple):
    """(contrasts, features) arrays of log₂ changes. Without a test, all are NaN."""

    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    p: np.ndarray


class TermModel:
    """The linear model of one term.

    Parameters
    ----------
    matrix, contrasts, dependence
        As for `Regression`.
    on_both_scales : (K,) boolean array
        The contrasts that a test of logs must confirm, as ranks alone can mislead.
    part : {'overall', 'abundance'}
    tail : float
        The probability beyond each end of an interval.
    """

    def __init__(
        self,
        matrix: np.ndarray,
        contrasts: np.ndarray,
        dependence: Dependence,
        on_both_scales: np.ndarray,
        part: str,
        tail: float,
    ) -> None:
        self._matrix, self._contrasts, self._dependence = matrix, contrasts, dependence
        self._both, self._part, self._tail = on_both_scales[:, None], part, tail
        self.regression = Regression(matrix, contrasts, dependence)

    def changes(
        self, shares: sparse.csc_matrix, baseline: np.ndarray, threads: int
    ) -> Estimates:
        """Of each feature's log₂ share, less each sample's ``baseline``."""
        baseline = (baseline - baseline.mean())[:, None]
        one_read = least_shares(shares)[:, None]
        width = int(np.clip(_LARGEST // self.regression.weights.size, 1, _WIDEST))

        def block(first: int) -> Estimates:
            cells = shares[:, first : first + width].toarray()
            with np.errstate(divide="ignore"):
                logs = np.log2(cells)
            noise = _counting_noise(cells, one_read)
            amount, finds = self._amounts(logs - baseline, noise)
            if self._part == "overall":
                return self._overall(logs, baseline, amount, finds)
            return self._agreed(*amount)

        pool = ThreadPoolExecutor(threads)
        try:
            blocks = list(pool.map(block, range(0, shares.shape[1], width)))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        return Estimates(*map(np.hstack, zip(*blocks, strict=True)))

    def _amounts(
        self, logs: np.ndarray, noise: np.ndarray
    ) -> tuple[Tested, np.ndarray]:
        """Each feature's regression where it is present, and its effective finds.

        They are NaN and 0 where those samples give no test.
        """
        found = np.full((3, len(self._contrasts), logs.shape[1]), np.nan)
        finds, is_whole = np.zeros(found.shape[1:]), np.isfinite(logs).all(axis=0)
        # Features without zeros share one regression.
        alone = np.flatnonzero(~is_whole)[:, None]
        for features in [np.flatnonzero(is_whole)] * bool(is_whole.any()) + list(alone):
            rows, own = (
                np.flatnonzero(np.isfinite(logs[:, features[0]])),
                self.regression,
            )
            if len(rows) < 3:
                continue
            if len(rows) < len(logs):
                among = self._dependence.among(rows)
                own = Regression(self._matrix[rows], self._contrasts, among)
            tested = own.test(logs[np.ix_(rows, features)], self._tail, noise[features])
            is_known = own.freedom[:, None] > 0
            found[:, :, features] = np.where(is_known, tested, np.nan)
            finds[:, features] = is_known * _group_size(own.weights)
        return Tested(*found), finds

    def _overall(
        self, logs: np.ndarray, baseline: np.ndarray, amount: Tested, finds: np.ndarray
    ) -> Estimates:
        present, weights = np.isfinite(logs), self.regression.weights
        # Values that differ only by rounding are tied.
        scores = normal_scores(np.round(logs - baseline, 10))
        ranks = self.regression.test(scores, self._tail)
        p = np.where(self.regression.freedom[:, None] > 0, ranks.p, np.nan)
        if self._both.any():
            half_of_least = np.where(present, logs, 0).min(axis=0) - 1
            filled = np.where(present, logs - baseline, half_of_least)
            of_logs = self.regression.test(filled, self._tail)
            p = np.where(self._both, np.maximum(p, of_logs.p), p)

        # A share may differ by one doubling for each effective find, so that a stray
        # read cannot set it. The bound lifts as the zeros become few.
        lost = np.maximum(1 - finds / _group_size(weights), 1e-9)
        most, of_baseline = span_of(weights) * finds / lost, -weights @ baseline
        seen = np.nan_to_num(amount.estimate - of_baseline)
        kept = np.clip(seen, -most, most)
        reach = np.fmin(amount.reach + np.abs(seen - kept), UNKNOWN * span_of(weights))

        presence, own_reach = self._presence(present)
        estimate, reach = of_baseline + kept + presence, np.hypot(reach, own_reach)

        # No change is claimed against the ranks, nor by amounts that go the other way.
        agrees = estimate * ranks.estimate > 0
        p = np.where(agrees, p, np.maximum(p, 1 - p))
        own_p = np.where(agrees & (estimate * amount.estimate > 0), amount.p, 1)
        # A weighted Bonferroni test (Rosenthal and Rubin 1983).
        either = np.minimum(p / (1 - _AMOUNTS_SHARE), own_p / _AMOUNTS_SHARE)
        return self._agreed(estimate, reach, np.where(finds > 0, either.clip(0, 1), p))

    def _presence(self, present: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log₂ ratio of prevalences, and its reach by the delta method.

        The two are among the samples that a contrast weights up, and down. A find is
        added to each, so that a group without any has a finite log.
        """
        weights = self.regression.weights
        span, added = span_of(weights), 1 / _group_size(weights)
        up, down = (
            np.maximum(side, 0) @ present / span + added for side in (weights, -weights)
        )
        reach = self.regression.test(1.0 * present, self._tail).reach
        return span * np.log2(up / down), reach * (1 / up + 1 / down) / 2 / np.log(2)

    def _agreed(
        self, estimate: np.ndarray, reach: np.ndarray, p: np.ndarray
    ) -> Estimates:
        """With an interval that excludes zero exactly where the test rejects it."""
        size = np.where(np.isnan(p), np.nan, np.abs(estimate))
        # Miettinen's (1976) test-based limit, where Student's disagrees with the test.
        ratio = special.ndtri(self._tail) / np.minimum(special.ndtri(p / 2), -1e-9)
        limit = np.maximum(size * (1 - ratio), -reach)
        near = np.where((size > reach) == (ratio < 1), size - reach, limit)
        sign = np.where(estimate < 0, -1, 1)
        lower, upper = np.sort([sign * near, sign * (size + reach)], axis=0)
        return Estimates(sign * size, lower, upper, p)


def least_shares(shares: sparse.spmatrix) -> np.ndarray:
    """Each sample's least share above zero, which is usually that of one read."""
    cells, least = shares.tocoo(), np.ones(shares.shape[0])
    np.minimum.at(least, cells.row, cells.data)
    return least


def _counting_noise(cells: np.ndarray, one_read: np.ndarray) -> np.ndarray:
    """The variance that rounding to whole reads gives each feature's log₂ shares.

    Without it, three finds of one read against three of two would be a sure change.
    """
    steps = one_read / np.where(cells > 0, cells, np.inf) / np.log(2)
    finds = np.maximum(np.count_nonzero(cells, axis=0), 1)
    return np.square(steps).sum(axis=0) / 12 / finds


def span_of(weights: np.ndarray) -> np.ndarray:
    """(K, 1): the sum of a contrast's positive weights, which is 1 for two groups."""
    return np.abs(weights).sum(axis=1, keepdims=True) / 2 + np.finfo(float).tiny


def _group_size(weights: np.ndarray) -> np.ndarray:
    """(K, 1): two equal groups of this size would be as precise as the contrast."""
    squares = np.square(weights / span_of(weights)).sum(axis=1, keepdims=True)
    return 2 / np.maximum(squares, 1e-9)
