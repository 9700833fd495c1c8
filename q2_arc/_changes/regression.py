"""Contrasts of a linear model, tested in many responses at once.

No one standard error suits every feature. A *robust* one allows for unequal variances
and for whatever a cluster's samples share, but is far too small where a small group
happens to lack a rare feature. A *pooled* one is right there, and wrong where variances
differ. So a contrast must pass by both, after Angrist and Pischke (2009, section 8.1).

robust
    The sandwich estimator, with each cluster's term scaled to be unbiased under the
    working model, and Satterthwaite's degrees of freedom (Bell and McCaffrey 2002).
    For independent samples it is HC2, and for two groups nearly Welch's test.
pooled
    The usual t test, among clusters and among the samples within them. Its tails are
    corrected for the skewness and kurtosis that shuffling the residuals would give.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from q2_arc._changes.dependence import Dependence
from q2_arc._changes.working_correlation import Exchangeable
from q2_arc._scores.deviate import normal_deviate

# A cluster that the fit leaves less than this share of shows nothing of its own error.
_LEAST_LEFT = 0.1
_ROUNDING, _TINY = 1e-9, 1e-300


class Tested(NamedTuple):
    """(contrasts, responses) arrays. ``reach`` is half of the interval's width."""

    estimate: np.ndarray
    reach: np.ndarray
    p: np.ndarray


class _Error(NamedTuple):
    """A variance, its degrees of freedom, and the shape of the estimate's law."""

    variance: np.ndarray
    freedom: np.ndarray
    skewness: np.ndarray | None = None
    kurtosis: np.ndarray | None = None


class Regression:
    """Generalised least squares on an (n, p) design, for (K, p) contrasts.

    Attributes
    ----------
    weights : (K, n) array
        An estimate is these times the response.
    spanned : (K,) boolean array
        Whether these samples can make the comparison.
    freedom : (K,) array
        The robust error's degrees of freedom. It is 0 where there is no test: the
        contrast is not spanned, or nothing is left to show its error.
    """

    def __init__(
        self, matrix: np.ndarray, contrasts: np.ndarray, dependence: Dependence
    ) -> None:
        self._dependence = dependence
        design = dependence.design(matrix)
        left, sizes, right = np.linalg.svd(design, full_matrices=False)
        rank = np.count_nonzero(sizes > 1e-7 * sizes[0])
        self._basis, along = (
            left[:, :rank],
            contrasts @ right[:rank, : matrix.shape[1]].T,
        )
        self._whitened = (along / sizes[:rank]) @ self._basis.T
        self.weights = dependence.on_samples(self._whitened.T).T

        self._clusters = [
            _Clusters(levels, self._whitened, self._basis)
            for levels in dependence.clusters or [np.arange(len(matrix))]
        ]
        # The samples are compared within their finest grouping, or else once whitened.
        grouped = [w for w in dependence.working if isinstance(w, Exchangeable)]
        self._is_series = len(grouped) < len(dependence.working)
        finest = grouped[0] if grouped and not self._is_series else None
        self._deviations = finest.less_means if finest else np.asarray
        self._sample_weights = self.weights if finest else self._whitened
        groups = finest.levels.max() + 1 if finest else 0
        fitted = np.square(self._deviations(self._basis)).sum()
        self._within = len(matrix) - groups - fitted

        share = np.square(along).sum(axis=1) / np.square(contrasts).sum(axis=1)
        self.spanned = share > 1 - _ROUNDING
        # In a lone series a contrast may rest on one change point, and so on one
        # stretch. There is then no robust error, and the other stretches must stand in.
        freedom = np.min(
            [
                c.pooled_freedom if self._is_series else c.freedom
                for c in self._clusters
            ],
            axis=0,
        )
        self.freedom = np.where(self.spanned, freedom, 0)

    def test(
        self, responses: np.ndarray, tail: float, least: np.ndarray | float = 0.0
    ) -> Tested:
        """Of (n, d) responses, for intervals that leave ``tail`` beyond each end.

        A sample's variance is taken to be at least ``least``.
        """
        values = self._dependence.whiten(responses - responses.mean(axis=0))
        estimate = self._whitened @ values
        # Where all the values compared are equal, the error is mere rounding too.
        rounding = _ROUNDING * np.outer(
            np.abs(self._whitened).sum(axis=1), np.abs(responses).max(axis=0)
        )
        estimate[np.abs(estimate) <= rounding] = 0
        reach, tails = np.zeros((2, *estimate.shape))
        residuals = values - self._basis @ (self._basis.T @ values)
        for error in self._errors(residuals, least):
            spread = np.sqrt(error.variance) + rounding + _TINY
            freedom = np.maximum(error.freedom, 1)
            beyond = special.stdtr(freedom, -np.abs(estimate) / spread)
            if error.skewness is not None:
                usual = -special.ndtri(np.maximum(beyond, _TINY))
                skewness = np.sign(estimate) * error.skewness
                deviate = normal_deviate(usual, 1.0, skewness, error.kurtosis)
                beyond = special.ndtr(-deviate)
            reach = np.maximum(reach, -special.stdtrit(freedom, tail) * spread)
            tails = np.maximum(tails, beyond)
        return Tested(estimate, reach, np.clip(2 * tails, _TINY, 1))

    def _errors(
        self, residuals: np.ndarray, least: np.ndarray | float
    ) -> Iterator[_Error]:
        robust = np.zeros((len(self.freedom), residuals.shape[1]))
        for clusters in self._clusters:
            standard = clusters.standardised(residuals)
            robust += np.einsum("kc,kcd,kcd->kd", clusters.sizes, standard, standard)
            if self._dependence.clusters:
                yield clusters.pooled(standard)
        if not self._is_series:
            yield _Error(robust, self.freedom[:, None])
        if self._within >= 1 - _ROUNDING:
            weights, deviations = self._sample_weights, self._deviations(residuals)
            scatter = np.square(deviations).sum(axis=0) / self._within
            yield _Error(
                np.outer(np.square(weights).sum(axis=1), np.maximum(scatter, least)),
                np.array(self._within),
                *_shuffled_shape(weights[:, :, None], deviations[None], len(residuals)),
            )


class _Clusters:
    """Each cluster's part in each contrast's error.

    Attributes
    ----------
    sizes : (K, clusters) array
        That part's variance under the working model; 0 if the fit hides it.
    freedom, pooled_freedom : (K,) arrays
        Of the robust error, and of the pooled one.
    """

    def __init__(self, levels: np.ndarray, weights: np.ndarray, basis: np.ndarray):
        (contrasts, samples), count = weights.shape, levels.max() + 1
        order, counts = np.argsort(levels, kind="stable"), np.bincount(levels)
        weights, firsts = weights[:, order], np.cumsum(counts) - counts
        starts = np.cumsum(np.append(0, np.tile(counts, contrasts)))
        self._sums = sparse.csr_matrix(
            (weights.ravel(), np.tile(order, contrasts), starts),
            shape=(contrasts * count, samples),
        )
        sizes = np.add.reduceat(np.square(weights), firsts, axis=1)
        self._total = sizes.sum(axis=1, keepdims=True)
        fitted = (self._sums @ basis).reshape(contrasts, count, -1)
        explained = np.square(fitted).sum(axis=2)
        left = sizes - explained
        shown = (left > _LEAST_LEFT * sizes) & (sizes > _ROUNDING**2 * self._total)
        self.sizes, self._scales = sizes * shown, shown / np.where(shown, left, 1)
        self._signed = np.copysign(
            np.sqrt(self.sizes), np.add.reduceat(weights, firsts, axis=1)
        )
        self._counts = np.maximum(shown.sum(axis=1, keepdims=True), 1)

        def satterthwaite(factors: np.ndarray) -> np.ndarray:
            """Of the sum of the parts' squares times ``factors``: tr(C)² / tr(C²)."""
            cross = np.swapaxes(fitted * factors[:, :, None], 1, 2) @ fitted
            squares = np.sum(factors**2 * sizes * (sizes - 2 * explained), axis=1)
            squares += np.square(cross).sum(axis=(1, 2))
            return np.sum(factors * left, axis=1) ** 2 / np.maximum(squares, _TINY)

        self.freedom = satterthwaite(self.sizes * self._scales)
        self.pooled_freedom = satterthwaite(self._scales)

    def standardised(self, residuals: np.ndarray) -> np.ndarray:
        """(K, clusters, d): the parts, each with the variance of one sample."""
        parts = (self._sums @ residuals).reshape(*self.sizes.shape, -1)
        parts *= np.copysign(np.sqrt(self._scales), self._signed)[:, :, None]
        return parts

    def pooled(self, standard: np.ndarray) -> _Error:
        """The error, if all the clusters scatter alike."""
        scatter = np.einsum("kcd,kcd->kd", standard, standard) / self._counts
        shape = _shuffled_shape(self._signed[:, :, None], standard, self._counts)
        return _Error(self._total * scatter, self.pooled_freedom[:, None], *shape)


def _shuffled_shape(
    weights: np.ndarray, residuals: np.ndarray, count: np.ndarray | int
) -> tuple[np.ndarray, np.ndarray]:
    """The skewness and kurtosis, beyond Student's, of a sum of shuffled products.

    The ``count`` weights and residuals lie along the second axis.
    """

    def shape(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        squares = np.square(values)
        second = squares.sum(axis=1) / count + 1e-100
        third = np.einsum("kcd,kcd->kd", squares, values) / count
        fourth = np.einsum("kcd,kcd->kd", squares, squares) / count
        # The kurtosis is measured from what so many normal values would have.
        return third / second**1.5, fourth / second**2 - 3 * (count - 1) / (count + 1)

    (skew, tails), (own_skew, own_tails) = shape(weights), shape(residuals)
    return skew * own_skew / np.sqrt(count), tails * own_tails / count
