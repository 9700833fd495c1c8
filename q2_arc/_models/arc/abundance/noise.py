"""The abundance layer's noise, ε_ik ~ N(0, σ_k² / ξ_i), beyond each feature's σ_k²."""

import math

import numpy as np

from q2_arc._models.arc.abundance.cells import Moments
from q2_arc._models.regression.priors import Prior
from q2_arc._posterior.state import Stateful

# σ_k² ~ IG(shape, b_σ s_k²). The paper fixes b_σ; the adaptive prior learns it, from
# an exponential prior of this rate.
PAPER_SHAPE, PAPER_SCALE = 2.0, 0.1
ADAPTIVE_SHAPE, SCALE_RATE = 8.0, 1.0
# A floor on b_σ, for tables that the model can fit exactly.
LEAST_SCALE = 1e-7


class Noise(Stateful):
    """σ², b_σ and ξ. `Moments.dof` says why there are weights.

    There is a ξ for each library, and a ν for each table.
    """

    STATE = ("uniqueness", "variance_scale", "weights")

    def __init__(
        self, rng: np.random.Generator, moments: Moments, prior: Prior
    ) -> None:
        self.uniqueness = moments.size**2 * rng.uniform(0.05, 0.5, len(moments.size))
        self.shape = ADAPTIVE_SHAPE if prior.adaptive else PAPER_SHAPE
        self.variance_scale, self._square_scale = PAPER_SCALE, prior.scale**2
        self.weights = np.ones(len(moments.radius))
        self.dof = moments.dof()
        if not prior.adaptive:
            self.dof[:] = math.inf

    def prior_scale(self) -> np.ndarray:
        """b_σ s_k²."""
        return self.variance_scale * self._square_scale

    def draw_variance_scale(self, rng: np.random.Generator) -> None:
        """b_σ ~ Gamma(1 + shape d, rate + Σ_k s_k² / σ_k²)."""
        rate = SCALE_RATE + self._square_scale @ (1 / self.uniqueness)
        drawn = rng.gamma(1 + self.shape * len(self.uniqueness)) / rate
        if drawn > LEAST_SCALE:
            self.variance_scale = drawn

    def draw_weights(
        self, rng: np.random.Generator, counts: np.ndarray, squares: np.ndarray
    ) -> None:
        """ξ_i ~ Gamma((ν + m_i) / 2, (ν + Σ_k ε_ik² / σ_k²) / 2)."""
        dof = self.dof.repeat(len(counts) // len(self.dof))
        gammas = rng.standard_gamma((dof + counts) / 2)
        self.weights = 2 * gammas / (dof + squares)

    def rescale(self, rng: np.random.Generator) -> None:
        """Draw t in (ξ, σ², b_σ) → (t ξ, t σ², t b_σ), which the data cannot see."""
        half, weights = self.dof / 2, self.weights.reshape(len(self.dof), -1)
        rate = SCALE_RATE * self.variance_scale + half @ weights.sum(axis=1)
        t = rng.gamma(1 + half.sum() * weights.shape[1]) / rate
        if self.variance_scale * t > LEAST_SCALE:
            self.weights *= t
            self.uniqueness *= t
            self.variance_scale *= t
