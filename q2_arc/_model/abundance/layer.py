"""The abundance layer: r_i y_ik = z_i′θ_k + ε_ik over the nonzero cells."""

import math

import numpy as np

from q2_arc._model.abundance.cells import Cells, Moments
from q2_arc._model.abundance.features import RARE, update_features
from q2_arc._model.abundance.load import Load
from q2_arc._model.abundance.samples import update_samples
from q2_arc._model.abundance.tilt import tilt_radii
from q2_arc._model.factors.layer import Layer
from q2_arc._model.factors.priors import Prior
from q2_arc._model.factors.regression import SUBJECT_SHAPE, Model
from q2_arc._numerics.jit import leaf
from q2_arc._numerics.random.slice import draw_log_scale
from q2_arc._numerics.simd import aligned_zeros
from q2_arc._numerics.threads import Crew

# σ_k² ~ IG(shape, b s_k²). The paper fixes b; the adaptive prior learns it, from
# an exponential prior of this rate.
PAPER_SHAPE, PAPER_LEVEL = 2.0, 0.1
ADAPTIVE_SHAPE, LEVEL_RATE = 8.0, 1.0
# A floor on b, for tables that the model can fit exactly.
LEAST_LEVEL = 1e-7
MOMENTUM = 0.7


class Abundance(Layer):
    """Adds the radii r, the uniquenesses σ² and, where measured, the load.

    ``weights`` and ``freedom`` are the samples' w and its ν, as in
    `Moments.freedom`. ``level`` is b.
    """

    STATE = (*Layer.STATE, "radius", "uniqueness", "level", "weights", "load")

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
        self.uniqueness = moments.size**2 * rng.uniform(0.05, 0.5, len(moments.size))
        self.shape = ADAPTIVE_SHAPE if prior.adaptive else PAPER_SHAPE
        self.level = PAPER_LEVEL
        self._square_scale = prior.scale**2
        self.weights = np.ones(len(design))
        self.freedom = moments.freedom() if prior.adaptive else math.inf
        self._products = np.empty((len(design), 6))

    def reset(self, *values: np.ndarray) -> None:
        super().reset(*values)
        self._whitened = aligned_zeros(*self.model.theta.shape)
        scores = aligned_zeros(*self.model.scores.shape)
        self._weighted = self.model._replace(scores=scores)

    def sweep(self, crew: Crew) -> None:
        measured = self.load.log_radius() if self.load else self._unmeasured
        counts = self.cells.per_sample
        self._update_features(crew)
        self._update_samples(crew, measured)
        tilt_radii(
            self.stream,
            self.model,
            counts,
            self._products,
            self.freedom,
            self.radius,
            measured,
        )
        if self.prior.adaptive:
            self._update_noise()
        if self.load:
            self.load.update(self.rng, self.radius)
        self.move_scale()
        self.move_factors()
        if self.subjects:
            self.subjects.update(self.rng, self.model)
        self.prior.update(self.stream, self.model)

    def _cost(self, count: int) -> float:
        size = self.model.size
        return len(self.cells.by_row[1]) * (4 + size**2 / 40) + 40 * count * size

    def _update_features(self, crew: Crew) -> None:
        roots, features = np.sqrt(self.weights), len(self.uniqueness)
        np.multiply(self.model.scores, roots[:, None], out=self._weighted.scores)
        crew.split(
            update_features,
            features,
            self._cost(features),
            self._weighted,
            *self.cells.by_column,
            self.radius * roots,
            self.uniqueness,
            self.shape,
            self.level * self._square_scale,
            MOMENTUM,
            RARE,
        )

    def _update_samples(self, crew: Crew, measured: np.ndarray) -> None:
        inverse_spread, samples = 1 / np.sqrt(self.uniqueness), len(self.radius)
        np.multiply(self.model.theta, inverse_spread[:, None], out=self._whitened)
        crew.split(
            update_samples,
            samples,
            self._cost(samples),
            self.model,
            *self.cells.by_row,
            self._whitened,
            inverse_spread,
            self.weights,
            self.radius,
            measured,
            MOMENTUM,
            self._products,
        )

    def _update_noise(self) -> None:
        """Draw b and w, then s in (w, σ², b) → (s w, s σ², s b)."""
        rate = LEVEL_RATE + self._square_scale @ (1 / self.uniqueness)
        level = self.rng.gamma(1 + self.shape * len(self.uniqueness)) / rate
        self.level = level if level > LEAST_LEVEL else self.level
        if math.isinf(self.freedom):
            return
        counts, squares = self.cells.per_sample, self._products[:, 5]
        gammas = self.rng.standard_gamma((self.freedom + counts) / 2)
        self.weights = 2 * gammas / (self.freedom + squares)
        rate = LEVEL_RATE * self.level + self.freedom / 2 * self.weights.sum()
        scale = self.rng.gamma(1 + self.freedom / 2 * len(counts)) / rate
        if self.level * scale > LEAST_LEVEL:
            self.weights *= scale
            self.uniqueness *= scale
            self.level *= scale

    def scale_exponent(self) -> float:
        """The power of s in the density of `move_scale`: Jacobian and priors."""
        shapes = self.shape + (SUBJECT_SHAPE if self.subjects else 0.0)
        return len(self.uniqueness) * (self.model.size - 2 * shapes)

    def move_scale(self) -> None:
        """Draw s in (θ, σ², r) → (s θ, s² σ², s r), which the data cannot see."""
        model = self.model
        square, linear = _prior_terms(model)
        inverse = self.level * self._square_scale @ (1 / self.uniqueness)
        if self.subjects:
            inverse += model.subject_prior @ (1 / model.subject_variance)
        anchor = self.load.anchor() if self.load else (0.0, 0.0)
        terms = (self.scale_exponent(), square, linear, 2 * inverse, *anchor)
        width = 2 / math.sqrt(len(self.uniqueness) * model.size)
        scale = math.exp(draw_log_scale(self.stream, terms, width))
        model.theta[:] *= scale
        self.radius *= scale
        self.uniqueness *= scale**2
        if self.subjects:
            model.subject_effects[:] *= scale
            model.subject_variance[:] *= scale**2
        if self.load:
            self.load.offset += math.log(scale)

    def information(self) -> np.ndarray:
        return self.cells.per_feature / self.uniqueness

    def unit(self) -> float:
        """The paper's rescaling, to a mean radius of √(mean m_i)."""
        return math.sqrt(self.cells.per_sample.mean()) / self.radius.mean()


@leaf
def _prior_terms(model: Model) -> tuple[float, float]:
    """Σ θ² / v and Σ θ θ₀ / v, for θ ~ N(θ₀, v)."""
    square, linear = 0.0, 0.0
    for k in range(model.theta.shape[0]):
        theta, precision = model.theta[k], model.precision[k]
        own = 0.0
        for j in range(model.size):
            own += precision[j] * theta[j] ** 2
        square += own
        linear += precision[model.rank] * theta[model.rank] * model.prior_intercept[k]
    return square, linear
