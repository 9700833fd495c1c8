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
# Zeros swamp the ranks of a sparse feature, and hide a change in its amount. So the
# samples that hold it get a test of their own, with this share of the error rate.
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
        width = int(np.clip(_LARGEST // self.regression.weights.size, 1, _WIDEST))

        def block(first: int) -> Estimates:
            with np.errstate(divide="ignore"):
                logs = np.log2(shares[:, first : first + width].toarray())
            if self._part == "overall":
                return self._overall(logs, baseline)
            sizes, ranks, _ = self._amounts(logs - baseline)
            return self._agreed(sizes.estimate, sizes.reach, ranks)

        pool = ThreadPoolExecutor(threads)
        try:
            blocks = list(pool.map(block, range(0, shares.shape[1], width)))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        return Estimates(*map(np.hstack, zip(*blocks, strict=True)))

    def _amounts(self, logs: np.ndarray) -> tuple[Tested, Tested, np.ndarray]:
        """Each feature's regression of logs and of scores, where it is present.

        The last array has the effective finds. They are 0 where the tests are NaN.
        """
        found = np.full((3, len(self._contrasts), logs.shape[1], 2), np.nan)
        finds = np.zeros(found.shape[1:3])
        for k, column in enumerate(logs.T):
            rows, own = np.flatnonzero(np.isfinite(column)), self.regression
            if len(rows) < 3:
                continue
            if len(rows) < len(logs):
                among = self._dependence.among(rows)
                own = Regression(self._matrix[rows], self._contrasts, among)
            values, known = column[rows, None], own.freedom > 0
            tested = own.test(np.hstack([values, _scores(values)]), self._tail)
            found[:, known, k] = np.array(tested)[:, known]
            finds[known, k] = _group_size(own.weights[known])[:, 0]
        sizes, ranks = Tested(*found[..., 0]), Tested(*found[..., 1])
        return sizes, self._confirmed(ranks, sizes), finds

    def _overall(self, logs: np.ndarray, baseline: np.ndarray) -> Estimates:
        present, weights = np.isfinite(logs), self.regression.weights
        ranks = self.regression.test(_scores(logs - baseline), self._tail)
        if self._both.any():
            half_of_least = np.where(present, logs, 0).min(axis=0) - 1
            filled = np.where(present, logs - baseline, half_of_least)
            ranks = self._confirmed(ranks, self.regression.test(filled, self._tail))
        amount, own_ranks, finds = self._amounts(logs - baseline)
        # A weighted Bonferroni test (Rosenthal and Rubin 1983). For a feature without
        # zeros the two tests are one, and it is spared the correction.
        own_p = np.where(own_ranks.estimate * ranks.estimate > 0, own_ranks.p, 1)
        p = np.minimum(ranks.p / (1 - _AMOUNTS_SHARE), own_p / _AMOUNTS_SHARE)
        p = np.where(present.all(axis=0) | (finds == 0), ranks.p, np.minimum(p, 1))
        p[self.regression.freedom == 0] = np.nan

        # A share may differ by one doubling for each effective find, so that a stray
        # read cannot set it. The bound lifts as the zeros become few.
        lost = np.maximum(1 - finds / _group_size(weights), 1e-9)
        most, of_baseline = span_of(weights) * finds / lost, -weights @ baseline
        seen = np.nan_to_num(amount.estimate - of_baseline)
        kept = np.clip(seen, -most, most)
        reach = np.fmin(amount.reach + np.abs(seen - kept), UNKNOWN * span_of(weights))

        presence, own_reach = self._presence(present)
        estimate, reach = of_baseline + kept + presence, np.hypot(reach, own_reach)
        return self._agreed(estimate, reach, ranks._replace(p=p))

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

    def _confirmed(self, ranks: Tested, logs: Tested) -> Tested:
        p = np.where(self._both, np.maximum(ranks.p, logs.p), ranks.p)
        return ranks._replace(p=p)

    def _agreed(
        self, estimate: np.ndarray, reach: np.ndarray, ranks: Tested
    ) -> Estimates:
        """With an interval that excludes zero exactly where the test rejects it."""
        # Ranks that point against the estimate are no evidence for it.
        is_against = estimate * ranks.estimate <= 0
        p = np.where(is_against, np.maximum(ranks.p, 1 - ranks.p), ranks.p)
        size = np.where(np.isnan(p), np.nan, np.abs(estimate))
        # Miettinen's (1976) test-based limit, where Student's disagrees with the test.
        ratio = special.ndtri(self._tail) / np.minimum(special.ndtri(p / 2), -1e-9)
        limit = np.maximum(size * (1 - ratio), -reach)
        near = np.where((size > reach) == (ratio < 1), size - reach, limit)
        sign = np.where(estimate < 0, -1, 1)
        lower, upper = np.sort([sign * near, sign * (size + reach)], axis=0)
        return Estimates(sign * size, lower, upper, p)


def span_of(weights: np.ndarray) -> np.ndarray:
    """(K, 1): the sum of a contrast's positive weights, which is 1 for two groups."""
    return np.abs(weights).sum(axis=1, keepdims=True) / 2 + np.finfo(float).tiny


def _group_size(weights: np.ndarray) -> np.ndarray:
    """(K, 1): two equal groups of this size would be as precise as the contrast."""
    squares = np.square(weights / span_of(weights)).sum(axis=1, keepdims=True)
    return 2 / np.maximum(squares, 1e-9)


def _scores(logs: np.ndarray) -> np.ndarray:
    """Values that differ only by rounding are tied."""
    return normal_scores(np.round(logs, 10))
