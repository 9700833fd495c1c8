"""The abundance layer: r_i y_ik = z_i′θ_k + u_ks + ε_ik over the nonzero cells."""

import math

import numpy as np

from q2_arc._model.abundance.cells import Cells, Moments
from q2_arc._model.abundance.features import RARE, update_features
from q2_arc._model.abundance.load import Load
from q2_arc._model.abundance.noise import Noise
from q2_arc._model.abundance.samples import PRODUCTS, Whitened, update_samples
from q2_arc._model.abundance.scale import scale_layer
from q2_arc._model.abundance.tilt import tilt_radii
from q2_arc._model.factors.layer import Layer
from q2_arc._model.factors.priors import Prior
from q2_arc._numerics.simd import aligned_zeros
from q2_arc._numerics.threads import Crew

MOMENTUM = 0.7


class Abundance(Layer):
    """Adds the radii, the noise and, where it is measured, the load."""

    STATE = (*Layer.STATE, "radius", "noise", "load")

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
        self.cells, self.load = cells, load
        super().__init__(rng, design, subjects, prior, rank, moments.mean)
        self._unmeasured = np.full(len(design), np.nan)
        self.radius = moments.radius * rng.lognormal(0, 0.2, len(design))
        self.noise = Noise(rng, moments, prior)
        self.products = np.empty(len(design), PRODUCTS)

    def sweep(self, crew: Crew) -> None:
        rng, stream, regression = self.rng, self.stream, self.regression
        noise, counts = self.noise, self.cells.per_sample
        self.update_features(crew)  # θ, ψ, u, σ²
        self.update_samples(crew)  # r, f
        self.tilt()  # r and θ, with ξ integrated out
        if self.prior.adaptive:
            noise.draw_variance_scale(rng)  # b_σ
        if noise.freedom < math.inf:
            noise.draw_weights(rng, counts, self.products["ee"])  # ξ
            noise.rescale(rng)  # ξ, σ² and b_σ
        if self.load:
            self.load.update(rng, self.radius)  # c
        scale_layer(stream, regression, noise, self.radius, self.load)
        self.move_factors()  # f and θ, then M and v, with g integrated out
        self.update_groupings()  # κ, g and b_ψ; u and g between groupings
        self.prior.update(stream, self.regression)  # φ, τ

    def reset(self, *values: np.ndarray) -> None:
        super().reset(*values)
        self._whitened = aligned_zeros(*self.regression.theta.shape)
        self._weighted = aligned_zeros(*self.regression.scores.shape)

    def update_features(self, crew: Crew) -> None:
        roots, features = np.sqrt(self.noise.weights), len(self.regression.theta)
        np.multiply(self.regression.scores, roots[:, None], out=self._weighted)
        crew.split(
            update_features,
            features,
            self._cost(features),
            self.regression._replace(scores=self._weighted),
            self.cells.by_column,
            self.radius * roots,
            self.noise.uniqueness,
            self.noise.shape,
            self.noise.prior_scale(),
            MOMENTUM,
            RARE,
        )

    def update_samples(self, crew: Crew) -> None:
        inverse_spread, samples = 1 / np.sqrt(self.noise.uniqueness), len(self.radius)
        np.multiply(self.regression.theta, inverse_spread[:, None], out=self._whitened)
        crew.split(
            update_samples,
            samples,
            self._cost(samples),
            self.regression,
            self.cells.by_row,
            Whitened(self._whitened, inverse_spread, self.noise.weights),
            self.radius,
            self._measured(),
            MOMENTUM,
            self.products,
        )

    def tilt(self) -> bool:
        return tilt_radii(
            self.stream,
            self.regression,
            self.cells.per_sample,
            self.products,
            self.noise.freedom,
            self.radius,
            self._measured(),
        )

    def information(self) -> np.ndarray:
        return self.cells.per_feature / self.noise.uniqueness

    def unit(self) -> float:
        """The paper's rescaling, to a mean radius of √(mean m_i)."""
        return math.sqrt(self.cells.per_sample.mean()) / self.radius.mean()

    def _measured(self) -> np.ndarray:
        return self.load.log_radius() if self.load else self._unmeasured

    def _cost(self, count: int) -> float:
        size = self.regression.size
        return len(self.cells.by_row.positions) * (4 + size**2 / 40) + 40 * count * size
