"""The abundance layer: r_i y_ik = z_i′θ_k + u_ks + ε_ik over the nonzero cells."""

import math

import numpy as np

from q2_arc._models.arc.abundance.cells import Cells, Moments
from q2_arc._models.arc.abundance.features import (
    Features,
    update_feature_batches,
    update_features,
)
from q2_arc._models.arc.abundance.libraries import update_libraries
from q2_arc._models.arc.abundance.load import Load
from q2_arc._models.arc.abundance.noise import Noise
from q2_arc._models.arc.abundance.samples import (
    FURTHER,
    PRODUCTS,
    Libraries,
    update_sample_batches,
)
from q2_arc._models.arc.abundance.scale import scale_layer
from q2_arc._models.arc.abundance.shift import lacking_strata, shift_strata
from q2_arc._models.arc.abundance.signs import Signs, symmetric_features
from q2_arc._models.arc.abundance.tables import by_library, of_table
from q2_arc._models.arc.abundance.tilt import tilt_radii
from q2_arc._models.regression.layer import Layer
from q2_arc._models.regression.priors import Prior
from q2_arc._models.regression.strata import Strata
from q2_arc._numerics.runtime.threads import Crew
from q2_arc._numerics.simd.triangles import single_rows
from q2_arc._numerics.simd.vectors import BATCH, aligned_zeros, padded

MOMENTUM = 0.85
# The share of the sweeps in which one covariate has its strata shifted.
SHIFT_CHANCE = 0.5


class Abundance(Layer):
    """Adds the radii, the noise and, where it is measured, the load.

    The radii, and whatever else the sweep has for a sample but f, go by library.
    """

    STATE = (*Layer.STATE, "radius", "noise", "load", "signs")

    def __init__(
        self,
        rng: np.random.Generator,
        cells: Cells,
        moments: Moments,
        design: np.ndarray,
        subjects: np.ndarray | None,
        prior: Prior,
        rank: int,
        load: Load | None = None,
    ) -> None:
        free = symmetric_features(cells, moments)
        drawn = prior.adaptive and free.any()
        self.signs = Signs(cells, free, held=True) if drawn else None
        self.cells, self.load = self.signs.cells if self.signs else cells, load
        super().__init__(rng, design, subjects, prior, rank, moments.mean)
        libraries = len(moments.radius)
        self._unmeasured = np.full(libraries, np.nan)
        self.radius = moments.radius * rng.lognormal(0, 0.2, libraries)
        self.noise = Noise(rng, moments, prior)
        self.products = np.empty(libraries, PRODUCTS)
        self._strata = lacking_strata(design, cells) if prior.adaptive else []

    def sweep(self, crew: Crew) -> None:
        rng, stream, tables = self.rng, self.stream, range(self.cells.tables.count)
        noise, counts = self.noise, self.cells.per_sample
        self.update_features(crew)  # θ, ψ, u, σ²
        self.update_samples(crew)  # r, f
        for t in tables:
            self.tilt(t)  # r and θ, with ξ integrated out
        if self.prior.adaptive:
            noise.draw_variance_scale(rng)  # b_σ
        if noise.dof[0] < math.inf:
            noise.draw_weights(rng, counts, self.products["ee"])  # ξ
            noise.rescale(rng)  # ξ, σ² and b_σ
        if self.load:
            self.load.update(rng, self.radius[self._libraries(0)])  # c
        for t in tables:
            self.scale(t)  # θ, u, r, σ², ψ and c
        if self._strata and rng.random() < SHIFT_CHANCE:
            self.shift(crew, self._strata[rng.integers(len(self._strata))])  # B
        self.move_factors()  # f and θ, then M and v, with g integrated out
        self.update_groupings()  # κ, g and b_ψ; u and g between groupings
        self.prior.update(stream, self.regression)  # φ, τ
        if self.signs and not self.signs.held:
            self.signs.update(crew, self.regression, self.radius, noise)  # ± y

    def release_signs(self) -> None:
        if self.signs:
            self.signs.held = False

    def update_features(self, crew: Crew) -> None:
        regression, noise = self.regression, self.noise
        roots, due = np.sqrt(noise.weights), np.ones(len(regression.theta), bool)
        cells, radius = self.cells.by_column, self.radius * roots
        features = Features(
            cells, radius, noise.uniqueness, noise.shape, noise.prior_scale(), MOMENTUM
        )
        scores, cost = regression.scores, self._cost(len(due))
        if self.cells.tables.several:
            scores = np.tile(scores, (self.cells.tables.count, 1))
        if not self.subjects:
            rows = single_rows(scores, roots, scores.shape[1])
            given = regression, rows, features, due
            crew.split(update_feature_batches, -(-len(due) // BATCH), cost, *given)
        if left := np.count_nonzero(due):
            rest = by_library(regression, _weighted(scores, roots)), features, due
            crew.split(update_features, len(due), 2 * cost * left / len(due), *rest)

    def update_samples(self, crew: Crew) -> None:
        regression, inverse_spread = self.regression, self.noise.uniqueness**-0.5
        libraries = Libraries(
            self.cells.by_row,
            inverse_spread,
            self.noise.weights,
            self.radius,
            self._measured(),
            self.products,
            MOMENTUM,
        )
        due, cost = np.ones(len(self.design), bool), self._cost(len(self.design))
        if not self.cells.tables.several:
            width = padded(max(regression.size + 1, regression.rank + FURTHER))
            rows = single_rows(regression.theta, inverse_spread, width)
            given = regression, rows, libraries, due
            crew.split(update_sample_batches, -(-len(due) // BATCH), cost, *given)
        if left := np.count_nonzero(due):
            rows = _weighted(regression.theta, inverse_spread)
            given = regression, rows, libraries, due
            crew.split(update_libraries, len(due), 2 * cost * left / len(due), *given)

    def tilt(self, t: int = 0) -> bool:
        own = self._libraries(t)
        with of_table(self.regression, self.cells.tables.held[t]) as regression:
            return tilt_radii(
                self.stream,
                regression,
                self.cells.per_sample[own],
                self.products[own],
                self.noise.dof[t],
                self.radius[own],
                self._measured()[own],
            )

    def scale(self, t: int = 0) -> None:
        tables, load = self.cells.tables, None if t else self.load
        own = tables.held[t] if tables.several else slice(None)
        radius = self.radius[self._libraries(t)]
        with of_table(self.regression, tables.held[t]) as regression:
            scale_layer(self.stream, regression, self.noise, radius, load, own)

    def shift(self, crew: Crew, strata: Strata) -> None:
        if self.correlated and self.regression.rank:
            state = self.stream, self.regression, self.correlated
            cells = self.cells.by_column
            shift_strata(crew, *state, strata, cells, self.radius, self.noise)

    def information(self) -> np.ndarray:
        return self.cells.per_feature / self.noise.uniqueness

    def unit(self) -> np.ndarray:
        return self.table_units()[self.cells.tables.of]

    def table_units(self) -> np.ndarray:
        """The paper's rescaling, to a mean radius of √(mean m_i) in each table."""
        shape = self.cells.tables.count, -1
        sizes = self.cells.per_sample.reshape(shape).mean(axis=1)
        return np.sqrt(sizes) / self.radius.reshape(shape).mean(axis=1)

    def _libraries(self, t: int) -> slice:
        return slice(t * len(self.design), (t + 1) * len(self.design))

    def _measured(self) -> np.ndarray:
        if not self.load:
            return self._unmeasured
        rest = self._unmeasured[len(self.design) :]
        return np.concatenate([self.load.log_radius(), rest])

    def _cost(self, count: int) -> float:
        size = self.regression.size
        return len(self.cells.by_row.positions) * (4 + size**2 / 80) + 20 * count * size


def _weighted(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.multiply(rows, weights[:, None], out=aligned_zeros(*rows.shape))
