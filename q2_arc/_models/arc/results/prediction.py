"""New samples, simulated from the model of `q2_arc.fit`."""

import math

import numpy as np
from scipy.special import ndtri

from q2_arc._models.arc.results.presence import (
    LINKS,
    detection_probability,
    marginal_presence,
)
from q2_arc._models.regression.results.population import new_groups, populations
from q2_arc._models.regression.results.predictors import residual_variance
from q2_arc._posterior.draws import Chain
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.prediction import stratified
from q2_arc._study.new_samples import NewSamples

_TINY = 1e-100
_REPLICATES = 1000
# What a negative latent abundance becomes, in residual standard deviations.
_FLOOR = 1e-3


class _Layer:
    """A layer's snapshots in turn, each time with a draw of what is integrated out."""

    def __init__(
        self, fit: Fit, name: str, chain: Chain, size: int, rng: np.random.Generator
    ) -> None:
        self.name, self.draws = name, chain.layers[name]
        self.populations = populations(fit, name, self.draws)
        self.factors = ndtri(stratified(size, self.draws.rank, rng))
        self.intercepts = ndtri(stratified(size, len(fit.study.feature_ids), rng))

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


class ArcReplicates:
    """Simulated samples from one chain. All new samples share their noise."""

    def __init__(self, fit: Fit, chain: Chain, rng: np.random.Generator) -> None:
        draws = chain.layers["abundance"]
        self.link, self.snapshots = fit.settings.link, draws.snapshots
        self.tables = fit.study.tables
        self.repeats = math.ceil(_REPLICATES / len(fit.chains) / len(self.snapshots))
        size, features = self.repeats * len(self.snapshots), len(fit.study.feature_ids)
        self.abundance = _Layer(fit, "abundance", chain, size, rng)
        self.occurrence = _Layer(fit, "occurrence", chain, size, rng)
        self.deviation = np.sqrt(residual_variance(fit, draws)[self.snapshots])
        self.noise = ndtri(stratified(size, features, rng))
        self.uniform = stratified(size, features, rng)

    def means(self, samples: NewSamples, rows: np.ndarray) -> np.ndarray:
        """(rows, d) means of the share and the chance given f, and the exact chance."""
        new, case = new_groups(samples.groups[:, rows])
        link = LINKS[self.link]
        totals = np.zeros((3, len(rows), self.noise.shape[1]))
        for snapshot, deviation in enumerate(self.deviation):
            amount = self.abundance.mean(snapshot, samples, rows)
            presence = self.occurrence.mean(snapshot, samples, rows)
            seen = self._seen(snapshot, samples.log_depth[rows])
            variance = self.occurrence.variance(snapshot, new)[case]
            marginal = marginal_presence(self.link, presence, variance)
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
        return detection_probability(curves, self.tables.spread(log_depth))
