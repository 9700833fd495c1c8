"""The abundance layer: r_i y_ik = z_i′θ_k + ε_ik over the nonzero cells."""

import math

import numpy as np
from scipy import sparse

from q2_arc.sampler._abundance_features import RARE, update_features
from q2_arc.sampler._abundance_samples import update_samples
from q2_arc.sampler._crew import Crew
from q2_arc.sampler._jit import leaf
from q2_arc.sampler._layer import Layer
from q2_arc.sampler._load import Load
from q2_arc.sampler._priors import Prior
from q2_arc.sampler._regression import SUBJECT_SHAPE, Model
from q2_arc.sampler._simd import aligned_zeros
from q2_arc.sampler._slice import draw_log_scale
from q2_arc.sampler._tilt import tilt_radii

# σ_k² ~ IG(shape, b s_k²). The paper fixes b; the adaptive prior learns it, from
# an exponential prior of this rate.
PAPER_SHAPE, PAPER_LEVEL = 2.0, 0.1
ADAPTIVE_SHAPE, LEVEL_RATE = 8.0, 1.0
MOMENTUM = 0.0


class Cells:
    """The directions y by rows and by columns, which the chains share.

    Signed directions are allowed: with them the model is a proper projected
    normal, which is what lets a test simulate from it.
    """

    def __init__(self, directions: sparse.csr_matrix, design: np.ndarray) -> None:
        self.by_row, self.by_column = (
            (cells.indptr.astype(np.int64), cells.indices.astype(np.uint32), cells.data)
            for cells in (directions, directions.tocsc())
        )
        pointers, samples, _ = self.by_column
        self.per_sample = np.diff(self.by_row[0]).astype(float)
        self.per_feature = np.diff(pointers).astype(float)
        rows = (design[index] for index in np.split(samples, pointers[1:-1]))
        self.design_grams = np.array([block.T @ block for block in rows])

    def moments(self, radius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the root mean square of r_i y_ik over each feature's cells."""
        pointers, samples, direction = self.by_column
        latent = radius[samples] * direction
        mean = np.add.reduceat(latent, pointers[:-1]) / self.per_feature
        squares = np.add.reduceat(np.square(latent, out=latent), pointers[:-1])
        return mean, np.sqrt(squares / self.per_feature)


class Abundance(Layer):
    """Adds the radii r, the uniquenesses σ² and, where measured, the load."""

    def __init__(
        self,
        rng: np.random.Generator,
        cells: Cells,
        design: np.ndarray,
        subjects: np.ndarray | None,
        prior: Prior,
        rank: int,
        load: Load | None = None,
    ) -> None:
        self.cells, self.load = cells, load
        typical = np.sqrt(cells.per_sample)
        means, sizes = cells.moments(typical)
        super().__init__(rng, design, subjects, prior, rank, means)
        self._unmeasured = np.full(len(design), np.nan)
        self.radius = typical * rng.lognormal(0, 0.2, len(design))
        self.uniqueness = sizes**2 * rng.uniform(0.05, 0.5, len(sizes))
        self.shape = ADAPTIVE_SHAPE if prior.adaptive else PAPER_SHAPE
        self.level = PAPER_LEVEL
        self._square_scale = prior.scale**2
        self._products = np.empty((len(design), 5))
        self._whitened = np.empty(0)

    def update_given_data(self, crew: Crew) -> None:
        model, cells = self.model, self.cells
        samples, features = len(self.radius), len(self.uniqueness)
        cost = len(cells.by_row[1]) * (4 + model.rank * model.size / 40)
        crew.split(
            update_features,
            features,
            cost + 40 * features * model.size,
            model,
            *cells.by_column,
            cells.design_grams,
            self.radius,
            self.uniqueness,
            self.shape,
            self.level * self._square_scale,
            MOMENTUM,
            RARE,
        )
        if self.prior.adaptive:
            rate = LEVEL_RATE + self._square_scale @ (1 / self.uniqueness)
            self.level = self.rng.gamma(1 + self.shape * features) / rate

        inverse_spread = self.uniqueness**-0.5
        if self._whitened.shape != model.theta.shape:
            self._whitened = aligned_zeros(*model.theta.shape)
        np.multiply(model.theta, inverse_spread[:, None], out=self._whitened)
        measured = self.load.log_radius() if self.load else self._unmeasured
        crew.split(
            update_samples,
            samples,
            cost + 40 * samples * model.rank,
            model,
            *cells.by_row,
            self._whitened,
            inverse_spread,
            self.radius,
            measured,
            MOMENTUM,
            self._products,
        )
        self.tilted = tilt_radii(
            self.stream, model, cells.per_sample, self._products, self.radius, measured
        )
        if self.load:
            self.load.update(self.rng, self.radius)
        self.move_scale()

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

    def draw(self) -> dict[str, np.ndarray]:
        unit = self.unit()
        return self._common_draw() | {
            "uniqueness": unit**2 * self.uniqueness,
            "radius": unit * self.radius,
        }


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
