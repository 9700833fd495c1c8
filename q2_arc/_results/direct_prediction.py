"""New samples, simulated from the model of `q2_arc.infer_network`.

`q2_arc._model.precision` gives the equations. A replicate draws e, the factors, the
ease and a new subject's intercepts, which fix x and the chance of presence given x.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg
from scipy.special import ndtri

from q2_arc._model.draws import Chain, LayerDraws
from q2_arc._model.precision.cells import BEND_CENTRE
from q2_arc._model.precision.kept import LAYER, NO_EDGE
from q2_arc._results.direct_presence import presence_chance, presence_regression
from q2_arc._results.fit import Fit
from q2_arc._results.population import Population, populations
from q2_arc._study.new_samples import NewSamples

_REPLICATES = 1000
_TINY = 1e-100
# A kept κ can round to 1, where h has no inverse.
_MOST_BEND = 1 - 1e-6
# The least amount of a present feature, as a share of the largest fitted total.
_LOG_LEAST = math.log(1e-12)


def amounts(draws: LayerDraws, snapshot: int, latent: np.ndarray) -> np.ndarray:
    """(c + s h⁻¹(x))^(1/α), as a share of the largest total among the fitted samples.

    It is kept within that total, which a small α lets the Gaussian's tail exceed
    many times over, and above 0, which a large α lets it cross.
    """
    bend = draws.bend[snapshot].astype(float).clip(-_MOST_BEND, _MOST_BEND)
    rest, moved = 1 - bend**2, latent + bend * BEND_CENTRE
    standard = (moved - bend * np.sqrt(moved**2 + rest)) / rest
    logs = np.log(np.maximum(draws.centre + draws.spread * standard, _TINY))
    logs = logs / draws.power - draws.log_amount[snapshot].max()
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
    """Simulated samples from one chain. All new samples share their noise.

    ``uniforms(rows, columns)`` gives evenly spread random numbers.
    """

    def __init__(
        self, fit: Fit, chain: Chain, uniforms: Callable[[int, int], np.ndarray]
    ) -> None:
        self.fit, draws = fit, chain.layers[LAYER]
        presence, self.variance = presence_regression(draws)
        self.layers = {"abundance": draws, "occurrence": presence}
        self.populations = {
            name: populations(fit, name, layer) for name, layer in self.layers.items()
        }
        snapshots, features = self.variance.shape
        repeats = math.ceil(_REPLICATES / len(fit.chains) / snapshots)

        def drawn(*widths: int) -> list[np.ndarray]:
            values = uniforms(snapshots * repeats, sum(widths))
            values = values.reshape(snapshots, repeats, sum(widths))
            return np.split(values, np.cumsum(widths)[:-1], axis=2)

        self.uniform, *rest = drawn(*[features] * 4, draws.rank, 1)
        self.shifts = [
            self._shifts(snapshot, *(ndtri(part[snapshot]) for part in rest))
            for snapshot in range(snapshots)
        ]

    def _population(self, snapshot: int) -> list[Population]:
        return [each[snapshot] for each in self.populations.values()]

    def _shifts(
        self,
        snapshot: int,
        normal: np.ndarray,
        first: np.ndarray,
        second: np.ndarray,
        factors: np.ndarray,
        ease: np.ndarray,
    ) -> np.ndarray:
        """(replicate, x or z, known or new subject, d) departures from the means."""
        draws, (of_x, of_z) = self.layers["abundance"], self._population(snapshot)
        slope = draws.presence_slope[snapshot]
        x = _residuals(draws, snapshot, normal) + factors @ of_x.loadings.T
        # What e and ε leave of z's variance is the ease's, which all features share.
        left = self.variance[snapshot] - 1 - slope**2 * draws.latent_variance[snapshot]
        z = slope * x + np.sqrt(np.maximum(left, 0)) * ease
        tie = self._subjects_tie(snapshot)
        new_x = np.sqrt(of_x.subject_variance) * first
        new_z = np.sqrt(of_z.subject_variance) * (
            tie * first + np.sqrt(1 - tie**2) * second
        )
        return np.array([[x, x + new_x], [z, z + new_z]]).transpose(2, 0, 1, 3)

    def _subjects_tie(self, snapshot: int) -> np.ndarray:
        """Each feature's correlation between a subject's intercepts for x and for z."""
        study, (of_x, of_z) = self.fit.study, self._population(snapshot)
        if study.subjects is None:
            return np.zeros(len(study.feature_ids))
        x, z = (
            layer.subject_effects[snapshot, study.subjects]
            - study.designs[name].matrix
            @ self.populations[name][snapshot].subject_trend
            for name, layer in self.layers.items()
        )
        scale = np.sqrt(of_x.subject_variance * of_z.subject_variance)
        return np.clip(np.mean(x * z, axis=0) / np.maximum(scale, _TINY), -1, 1)

    def _mean(
        self, name: str, snapshot: int, samples: NewSamples, rows: np.ndarray
    ) -> np.ndarray:
        population, effects = (
            self.populations[name][snapshot],
            self.layers[name].subject_effects,
        )
        design, subjects = samples.designs[name][rows], samples.subjects[rows]
        if effects is None:
            return design @ population.coefficients
        own = np.where(
            subjects[:, None] < 0,
            design @ population.subject_trend,
            effects[snapshot, subjects],
        )
        return design @ population.coefficients + own

    def means(self, samples: NewSamples, rows: np.ndarray) -> np.ndarray:
        """(rows, d) means of the share and the chance given x, and the exact chance."""
        draws, new = self.layers["abundance"], (samples.subjects[rows] < 0).astype(int)
        totals = np.zeros((3, len(rows), self.variance.shape[1]))
        for snapshot, shifts in enumerate(self.shifts):
            x, z = (self._mean(name, snapshot, samples, rows) for name in self.layers)
            of_z, kept = self._population(snapshot)[1], draws.retention[snapshot]
            variance = self.variance[snapshot] + np.sum(of_z.loadings**2, axis=1)
            variance = variance + np.outer(new, of_z.subject_variance)
            exact = presence_chance(self.fit, kept, z / np.sqrt(variance))
            totals[2] += len(shifts) * exact
            for shift, uniform in zip(shifts, self.uniform[snapshot], strict=True):
                chance = presence_chance(self.fit, kept, z + shift[1, new]) + _TINY
                amount = amounts(draws, snapshot, x + shift[0, new])
                held = amount * (uniform < chance)
                others = held.sum(axis=1, keepdims=True) - held
                totals[0] += chance * amount / (amount + others)
                totals[1] += chance
        return totals / (len(self.shifts) * len(self.shifts[0]))
