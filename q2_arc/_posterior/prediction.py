"""Occurrence and composition for new samples."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from q2_arc._models.arc.results.presence import LINKS, detection_chance, marginal_chance
from q2_arc._models.network.model import DIRECT
from q2_arc._models.network.results.prediction import DirectReplicates
from q2_arc._notices import warn
from q2_arc._posterior.draws import Chain
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.population import new_groups, populations
from q2_arc._study.messages import listing
from q2_arc._study.new_samples import (
    NewSamples,
    encode_new_samples,
    extrapolated_terms,
)

_REPLICATES = 1000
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
    Both average over the posterior, the factors and, for a subject or group that
    was not fitted, its intercepts, with these two distributed as among the fitted
    samples. Occurrence is the chance of being observed, so with ``detection`` it
    includes the chance of a miss. With several tables, the composition of each sums
    to 1.

    The composition is E[Z_k x_k² / Σ_l Z_l x_l²], given that some feature is
    present. The Gaussian x can be negative. Such values count as nearly zero,
    since squaring them would turn a falling trend into a rising one. This
    expectation is simulated with a fixed seed, gives the noise an average cell's
    variance, and draws a new subject's intercepts independently for each feature.
    """
    samples = encode_new_samples(fit.study, metadata, fit.settings.subject_column)
    if not samples.ids:
        raise ValueError("The metadata has no samples. Give a row for each prediction.")
    far = extrapolated_terms(fit.study, samples)
    if far:
        message = (
            f"Some samples lie far outside the fitted range of {listing(far)}, so "
            "their predictions are extrapolations. Check the units."
        )
        warn([message])
    index = pd.Index(samples.ids, dtype=object)
    columns = pd.Index(fit.study.feature_ids, dtype=object)
    composition, occurrence = expectations(fit, samples)
    return (
        pd.DataFrame(composition, index, columns),
        pd.DataFrame(occurrence, index, columns),
    )


def expectations(fit: Fit, samples: NewSamples) -> tuple[np.ndarray, np.ndarray]:
    """The (m, d) composition and occurrence of ``predict``, for encoded samples."""
    inputs = [*samples.designs.values(), samples.groups.T, samples.log_depth]
    _, distinct, copies = np.unique(
        np.column_stack(inputs), axis=0, return_index=True, return_inverse=True
    )
    features = len(fit.study.feature_ids)
    totals = np.zeros((3, len(distinct), features))
    step = max(1, _CELLS_AT_ONCE // features)
    rng = np.random.default_rng(0)
    for chain in fit.chains:
        replicates = (
            DirectReplicates(fit, chain, partial(_stratified, rng=rng))
            if fit.model is DIRECT
            else _Replicates(fit, chain, rng)
        )
        for start in range(0, len(distinct), step):
            block = slice(start, start + step)
            totals[:, block] += replicates.means(samples, distinct[block])

    shares, chances, occurrence = totals
    occurrence = np.clip(occurrence / len(fit.chains), _TINY, 1)
    # The simulation gives the share where present. The chance of that is exact.
    composition = occurrence * shares / chances
    composition /= fit.study.tables.sums(composition)
    return composition[copies.ravel()], occurrence[copies.ravel()]


def _stratified(size: int, width: int, rng: np.random.Generator) -> np.ndarray:
    """A Latin hypercube: each column holds the same evenly spaced uniforms."""
    grid = (np.arange(size, dtype=np.float32) + 0.5) / size
    return rng.permuted(np.tile(grid[:, None], width), axis=0)


class _Layer:
    """A layer's snapshots in turn, each time with a draw of what is integrated out."""

    def __init__(
        self, fit: Fit, name: str, chain: Chain, size: int, rng: np.random.Generator
    ) -> None:
        self.name, self.draws = name, chain.layers[name]
        self.populations = populations(fit, name, self.draws)
        self.factors = ndtri(_stratified(size, self.draws.rank, rng))
        self.intercepts = ndtri(_stratified(size, len(fit.study.feature_ids), rng))

    def mean(self, snapshot: int, samples: NewSamples, rows: np.ndarray) -> np.ndarray:
        """The (rows, d) latent mean, with the intercepts of known groups."""
        design, groups = samples.designs[self.name][rows], samples.groups[:, rows]
        return self.populations[snapshot].mean(design, groups)

    def variance(self, snapshot: int, new: np.ndarray) -> np.ndarray:
        """The variance about that mean, for each row of which groupings are ``new``."""
        population = self.populations[snapshot]
        known = np.square(population.loadings).sum(axis=1)
        return known + new @ population.subject_variance

    def shift(self, snapshot: int, replicate: int, new: np.ndarray) -> np.ndarray:
        """A draw that has that variance."""
        population = self.populations[snapshot]
        known = population.loadings @ self.factors[replicate]
        own = np.sqrt(new @ population.subject_variance) * self.intercepts[replicate]
        return known + own


class _Replicates:
    """Simulated samples from one chain. All new samples share their noise."""

    def __init__(self, fit: Fit, chain: Chain, rng: np.random.Generator) -> None:
        draws = chain.layers["abundance"]
        self.link, self.snapshots = fit.settings.link, draws.snapshots
        self.tables = fit.study.tables
        self.repeats = math.ceil(_REPLICATES / len(fit.chains) / len(self.snapshots))
        size, features = self.repeats * len(self.snapshots), len(fit.study.feature_ids)
        self.abundance = _Layer(fit, "abundance", chain, size, rng)
        self.occurrence = _Layer(fit, "occurrence", chain, size, rng)
        self.deviation = np.sqrt(fit.residual_variance(draws)[self.snapshots])
        self.noise = ndtri(_stratified(size, features, rng))
        self.uniform = _stratified(size, features, rng)

    def means(self, samples: NewSamples, rows: np.ndarray) -> np.ndarray:
        """Three (rows, d) means over the replicates.

        They are of the expected share and of the chance of presence, both given the
        replicate's factors, and of the chance with the factors integrated out.
        """
        new, case = new_groups(samples.groups[:, rows])
        link = LINKS[self.link]
        totals = np.zeros((3, len(rows), self.noise.shape[1]))
        for snapshot, deviation in enumerate(self.deviation):
            amount = self.abundance.mean(snapshot, samples, rows)
            presence = self.occurrence.mean(snapshot, samples, rows)
            seen = self._seen(snapshot, samples.log_depth[rows])
            variance = self.occurrence.variance(snapshot, new)[case]
            marginal = marginal_chance(self.link, presence, variance)
            totals[2] += self.repeats * seen * marginal
            for t in range(snapshot * self.repeats, (snapshot + 1) * self.repeats):
                shift = self.occurrence.shift(snapshot, t, new)
                chance = seen * link(presence + shift[case])
                np.maximum(chance, _TINY, out=chance)
                shift = self.abundance.shift(snapshot, t, new)
                shift += deviation * self.noise[t]
                squares = np.maximum(amount + shift[case], _FLOOR * deviation) ** 2
                held = squares * (self.uniform[t] < chance)
                others = self.tables.sums(held) - held
                totals[0] += chance * squares / (squares + others)
                totals[1] += chance
        return totals / len(self.noise)

    def _seen(self, snapshot: int, log_depth: np.ndarray) -> np.ndarray | float:
        """The chance that a feature is seen where it is present."""
        draws = self.occurrence.draws
        if draws.detection is None:
            return 1.0
        curves = draws.detection[draws.snapshots[snapshot]]
        return detection_chance(curves, self.tables.spread(log_depth))
