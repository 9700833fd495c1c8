"""New samples, simulated from the model of `q2_arc.infer_network`.

`q2_arc._models.network` gives the equations. A replicate draws e, the factors, the
detectability and a new group's intercepts, which fix x and the chance of presence
given x.
"""

import math

import numpy as np
from scipy import linalg
from scipy.special import ndtri

from q2_arc._models.network.cells import SKEW_CENTRE
from q2_arc._models.network.kept import LAYER, NO_EDGE
from q2_arc._models.network.results.presence import (
    presence_probability,
    presence_regression,
)
from q2_arc._models.regression.results.population import (
    Population,
    new_groups,
    populations,
)
from q2_arc._models.regression.results.predictors import intercepts
from q2_arc._posterior.draws import Chain, LayerDraws
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.prediction import stratified
from q2_arc._study.new_samples import NewSamples
from q2_arc._study.table.libraries import Tables

_REPLICATES = 1000
_TINY = 1e-100
# A kept κ can round to 1, where h has no inverse.
_MOST_SKEW = 1 - 1e-6
# The least amount of a present feature, as a share of the largest fitted total.
_LOG_LEAST = math.log(1e-12)


def amounts(
    draws: LayerDraws, snapshot: int, latent: np.ndarray, tables: Tables
) -> np.ndarray:
    """(c + s h⁻¹(x))^(1/α), as a share of the largest fitted total of its table.

    It is kept within that total, which a small α lets the Gaussian's tail exceed
    many times over, and above 0, which a large α lets it cross.
    """
    skew = draws.bend[snapshot].astype(float).clip(-_MOST_SKEW, _MOST_SKEW)
    rest, moved = 1 - skew**2, latent + skew * SKEW_CENTRE
    standard = (moved - skew * np.sqrt(moved**2 + rest)) / rest
    logs = np.log(np.maximum(draws.centre + draws.spread * standard, _TINY))
    largest = draws.log_amount[snapshot].reshape(tables.count, -1).max(axis=1)
    logs = logs / tables.spread(draws.power) - tables.spread(largest)
    return np.exp(logs.clip(_LOG_LEAST, 0))


def _residuals(draws: LayerDraws, snapshot: int, normal: np.ndarray) -> np.ndarray:
    """Rows of standard normal values as draws of e, with that snapshot's links."""
    draw, features = draws.snapshots[snapshot], normal.shape[1]
    linked, scaled = draws.edges[draw] != NO_EDGE, np.eye(features)
    scaled.flat[draws.edges[draw, linked]] = -draws.partials[draw, linked]
    # The upper triangle of K with a unit diagonal, and a margin for its rounding.
    scaled.flat[:: features + 1] += 1e-5
    root, _ = linalg.lapack.dtrtri(linalg.cholesky(scaled))
    scale = np.sqrt(draws.latent_variance[snapshot] / np.sum(root**2, axis=1))
    return scale * (normal @ root.T)


class DirectReplicates:
    """Simulated samples from one chain. All new samples share their noise."""

    def __init__(self, fit: Fit, chain: Chain, rng: np.random.Generator) -> None:
        self.fit, self.tables, draws = fit, fit.study.tables, chain.layers[LAYER]
        presence, self.variance = presence_regression(draws)
        self.layers = {"abundance": draws, "occurrence": presence}
        self.populations = {
            name: populations(fit, name, layer) for name, layer in self.layers.items()
        }
        snapshots, features = self.variance.shape
        repeats = math.ceil(_REPLICATES / len(fit.chains) / snapshots)

        def drawn(*widths: int) -> list[np.ndarray]:
            values = stratified(snapshots * repeats, sum(widths), rng)
            values = values.reshape(snapshots, repeats, sum(widths))
            return np.split(values, np.cumsum(widths)[:-1], axis=2)

        self.uniform, normal, first, second, *rest = drawn(
            *[features] * 4, draws.rank, self.tables.count
        )
        self.intercepts = ndtri(np.stack([first, second], axis=1))
        self.covariances = [self._covariances(each) for each in range(snapshots)]
        self.shifts = [
            self._shifts(snapshot, *(ndtri(part[snapshot]) for part in (normal, *rest)))
            for snapshot in range(snapshots)
        ]

    def _population(self, snapshot: int) -> list[Population]:
        return [each[snapshot] for each in self.populations.values()]

    def _shifts(
        self,
        snapshot: int,
        normal: np.ndarray,
        factors: np.ndarray,
        detectability: np.ndarray,
    ) -> np.ndarray:
        """(x or z, replicate, d) departures from the means, within known groups."""
        draws, of_x = self.layers["abundance"], self._population(snapshot)[0]
        slope = draws.presence_slope[snapshot]
        x = _residuals(draws, snapshot, normal) + factors @ of_x.loadings.T
        # What e and ε leave of z's variance is b's, which a whole table shares.
        left = self.variance[snapshot] - 1 - slope**2 * draws.latent_variance[snapshot]
        z = slope * x + np.sqrt(np.maximum(left, 0)) * self.tables.spread(detectability)
        return np.array([x, z])

    def _with_groups(self, snapshot: int, new: np.ndarray) -> np.ndarray:
        """(replicate, x or z, row of ``new``, d): with new groups' intercepts too."""
        (x, z), (first, second) = (
            values[:, :, None]
            for values in (self.shifts[snapshot], self.intercepts[snapshot])
        )
        of_x, of_z = (
            np.sqrt(new @ each.subject_variance) for each in self._population(snapshot)
        )
        tie = new @ self.covariances[snapshot] / np.maximum(of_x * of_z, _TINY)
        tie = tie.clip(-1, 1)
        z = z + of_z * (tie * first + np.sqrt(1 - tie**2) * second)
        return np.stack([x + of_x * first, z], axis=1)

    def _covariances(self, snapshot: int) -> np.ndarray:
        """(groupings, d): between a group's intercepts for x and for z."""
        study, rests = self.fit.study, []
        for name, each in zip(self.layers, self._population(snapshot), strict=True):
            trends = study.designs[name].matrix @ each.subject_trend
            own = list(intercepts(self.fit, each.subject_effects))
            rests.append(np.reshape(own, trends.shape) - trends)
        return np.mean(rests[0] * rests[1], axis=1)

    def means(self, samples: NewSamples, rows: np.ndarray) -> np.ndarray:
        """(rows, d) means of the share and the chance given x, and the exact chance."""
        draws, groups = self.layers["abundance"], samples.groups[:, rows]
        new, case = new_groups(groups)
        totals = np.zeros((3, len(rows), self.variance.shape[1]))
        for snapshot in range(len(self.shifts)):
            shifts = self._with_groups(snapshot, new)
            x, z = (
                each[snapshot].mean(samples.designs[name][rows], groups)
                for name, each in self.populations.items()
            )
            of_z, kept = self._population(snapshot)[1], draws.retention[snapshot]
            variance = self.variance[snapshot] + np.sum(of_z.loadings**2, axis=1)
            variance = variance + new[case] @ of_z.subject_variance
            exact = presence_probability(self.fit, kept, z / np.sqrt(variance))
            totals[2] += len(shifts) * exact
            for shift, uniform in zip(shifts, self.uniform[snapshot], strict=True):
                chance = (
                    presence_probability(self.fit, kept, z + shift[1, case]) + _TINY
                )
                amount = amounts(draws, snapshot, x + shift[0, case], self.tables)
                held = amount * (uniform < chance)
                others = self.tables.sums(held) - held
                totals[0] += chance * amount / (amount + others)
                totals[1] += chance
        return totals / math.prod(self.uniform.shape[:2])
