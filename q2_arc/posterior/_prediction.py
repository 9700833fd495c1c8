"""Occurrence and composition for new samples."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr, ndtri

from q2_arc.posterior._fit import Fit
from q2_arc.sampler._draws import Chain, LayerDraws
from q2_arc.study._messages import listing
from q2_arc.study._new_samples import (
    NewSamples,
    encode_new_samples,
    extrapolated_terms,
)

# Each link as a mixture of normal distribution functions: (weight, scale). The
# logistic one is Monahan and Stefanski's, and is off by less than 5e-5.
_MIXTURES = {
    "probit": [(1.0, 1.0)],
    "logit": [(0.252202, 0.907931), (0.585225, 0.577787), (0.162573, 0.364038)],
}
_DRAWS = 1000
_TINY = 1e-100
_CELLS_AT_ONCE = 2**14
# What a negative latent abundance becomes, in residual standard deviations.
_FLOOR = 1e-3


def predict(fit: Fit, metadata: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The expected composition and the chance of occurrence, samples × features.

    Both are for a sample of the fitted median depth, and a row depends on that
    sample's metadata alone.

    Notes
    -----
    Both average over the posterior, the factors and, for a subject that was not
    fitted, its intercepts. Occurrence is the chance of being observed, so with
    ``detection`` it includes the chance of a miss.

    The composition is E[Z_k x_k² / Σ_l Z_l x_l²], given that some feature is
    present. The Gaussian x can be negative. Such values count as nearly zero,
    since squaring them would turn a falling trend into a rising one. This
    expectation is simulated with a fixed seed, and draws a new subject's
    intercepts independently for each feature.
    """
    samples = encode_new_samples(fit.study, metadata, fit.settings.subject_column)
    if not samples.ids:
        raise ValueError("The metadata has no samples. Give a row for each prediction.")
    far = extrapolated_terms(fit.study, samples)
    if far:
        warnings.warn(
            f"Some samples lie far outside the fitted range of {listing(far)}, so "
            "their predictions are extrapolations. Check the units.",
            stacklevel=2,
        )
    index = pd.Index(samples.ids, dtype=object)
    columns = pd.Index(fit.study.feature_ids, dtype=object)
    composition, occurrence = expectations(fit, samples)
    return (
        pd.DataFrame(composition, index, columns),
        pd.DataFrame(occurrence, index, columns),
    )


def expectations(fit: Fit, samples: NewSamples) -> tuple[np.ndarray, np.ndarray]:
    """The (m, d) composition and occurrence of ``predict``, for encoded samples."""
    inputs = [*samples.designs.values(), samples.subjects, samples.log_depth]
    _, distinct, copies = np.unique(
        np.column_stack(inputs), axis=0, return_index=True, return_inverse=True
    )
    features = len(fit.study.feature_ids)
    totals = np.zeros((3, len(distinct), features))
    step = max(1, _CELLS_AT_ONCE // features)
    rng = np.random.default_rng(0)
    repeats = math.ceil(_DRAWS / len(fit.chains))
    for chain in fit.chains:
        replicates = _Replicates(fit, chain, repeats, rng)
        for start in range(0, len(distinct), step):
            block = slice(start, start + step)
            totals[:, block] += replicates.totals(samples, distinct[block])

    shares, chances, occurrence = totals
    occurrence = np.clip(occurrence / (repeats * len(fit.chains)), _TINY, 1)
    # The simulation gives the share where present. The chance of that is exact.
    composition = occurrence * shares / chances
    composition /= composition.sum(axis=1, keepdims=True)
    return composition[copies.ravel()], occurrence[copies.ravel()]


def _stratified(size: int, width: int, rng: np.random.Generator) -> np.ndarray:
    """A Latin hypercube: each column holds the same evenly spaced uniforms."""
    grid = (np.arange(size, dtype=np.float32) + 0.5) / size
    return rng.permuted(np.tile(grid[:, None], width), axis=0)


class _Layer:
    """Evenly spaced draws of one layer, each with a draw of what is integrated out.

    ``shift`` is that random part and ``variance`` is its variance. Both are
    (draw, 2, d): the factors alone for a known subject, then the factors and the
    intercepts for a new one.
    """

    def __init__(self, draws: LayerDraws, size: int, rng: np.random.Generator) -> None:
        self.draws = draws
        features = draws.loadings.shape[1]
        if draws.subject_variance is None:
            self.positions = np.arange(size) * len(draws.loadings) // size
            between = np.zeros((size, features), np.float32)
        else:
            self.snapshots = np.arange(size) * len(draws.snapshots) // size
            self.positions = draws.snapshots[self.snapshots]
            between = draws.subject_variance[self.positions]
        factors = ndtri(_stratified(size, draws.rank, rng))
        intercepts = np.sqrt(between) * ndtri(_stratified(size, features, rng))
        loadings = draws.loadings[self.positions]
        shift = np.einsum("tdq,tq->td", loadings, factors)
        variance = np.einsum("tdq,tdq->td", loadings, loadings)
        self.shift = np.stack([shift, shift + intercepts], axis=1)
        self.variance = np.stack([variance, variance + between], axis=1)

    def mean(self, t: int, design: np.ndarray, subjects: np.ndarray) -> np.ndarray:
        """Draw t's latent mean, with the intercepts of known subjects."""
        mean = design @ self.draws.coefficients[self.positions[t]].T
        if self.draws.subject_effects is not None:
            known = subjects >= 0
            mean[known] += self.draws.subject_effects[
                self.snapshots[t], subjects[known]
            ]
        return mean


class _Replicates:
    """Simulated samples from one chain. All new samples share their noise."""

    def __init__(
        self, fit: Fit, chain: Chain, size: int, rng: np.random.Generator
    ) -> None:
        self.link = fit.settings.link
        self.abundance = _Layer(chain.layers["abundance"], size, rng)
        self.occurrence = _Layer(chain.layers["occurrence"], size, rng)
        variance = fit.residual_variance(self.abundance.draws)[self.abundance.positions]
        self.deviation = np.sqrt(variance)
        self.noise = self.deviation * ndtri(_stratified(size, variance.shape[1], rng))
        self.uniform = _stratified(size, variance.shape[1], rng)

    def totals(self, samples: NewSamples, rows: np.ndarray) -> np.ndarray:
        """Sums over replicates, each (rows, d), of three things.

        They are the expected share and the chance of presence, both given the
        replicate's factors, and the chance with the factors integrated out.
        """
        subjects = samples.subjects[rows]
        new = (subjects < 0).astype(int)
        link = ndtr if self.link == "probit" else expit
        totals = np.zeros((3, len(rows), self.noise.shape[1]))
        for t, noise in enumerate(self.noise):
            presence = self.occurrence.mean(
                t, samples.designs["occurrence"][rows], subjects
            )
            seen = self._seen(t, samples.log_depth[rows])
            chance = seen * link(presence + self.occurrence.shift[t, new])
            np.maximum(chance, _TINY, out=chance)

            latent = self.abundance.mean(
                t, samples.designs["abundance"][rows], subjects
            )
            latent += (self.abundance.shift[t] + noise)[new]
            squares = np.maximum(latent, _FLOOR * self.deviation[t]) ** 2
            held = squares * (self.uniform[t] < chance)
            others = held.sum(axis=1, keepdims=True) - held
            totals[0] += chance * squares / (squares + others)
            totals[1] += chance
            for weight, scale in _MIXTURES[self.link]:
                shrink = scale / np.sqrt(1 + scale**2 * self.occurrence.variance[t])
                totals[2] += weight * seen * ndtr(presence * shrink[new])
        return totals

    def _seen(self, t: int, log_depth: np.ndarray) -> np.ndarray | float:
        """The chance that a feature is seen where it is present."""
        if self.occurrence.draws.detection is None:
            return 1.0
        intercept, slope = self.occurrence.draws.detection[
            self.occurrence.positions[t]
        ].T
        return expit(intercept + slope * log_depth[:, None])
