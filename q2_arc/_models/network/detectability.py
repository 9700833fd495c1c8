"""b: how easily a sample shows its features, as a log amount.

Detection goes by a feature's proportion and the depth, not by its amount. Without b,
a sample that one feature dominates would seem to hold less of all that it misses.

    b_i ~ N(w_i′τ, v)     τ ~ N(0, EFFECT_SPREAD² I)
    v ~ IG(VARIANCE_SHAPE, VARIANCE_SCALE)
"""

import numpy as np

from q2_arc._models.network.cells import Hidden
from q2_arc._models.regression.regression import Regression
from q2_arc._posterior.state import Stateful

EFFECT_SPREAD = 1.0
VARIANCE_SHAPE, VARIANCE_SCALE = 2.0, 0.1


class Detectability(Stateful):
    """Holds τ, as ``effects``, and v."""

    STATE = ("effects", "variance")

    def __init__(self, design: np.ndarray) -> None:
        self.design, self.effects, self.variance = (
            design,
            np.zeros(design.shape[1]),
            0.2,
        )
        self._basis, self._lengths, self._axes = np.linalg.svd(
            design, full_matrices=False
        )

    def mean(self) -> np.ndarray:
        return self.design @ self.effects

    def form(self) -> np.ndarray:
        """With τ integrated out, b's log density along the design is −½ |form b|²."""
        spread = np.sqrt(self.variance + (EFFECT_SPREAD * self._lengths) ** 2)
        return np.ascontiguousarray((self._basis / spread).T)

    def draw_values(
        self, rng: np.random.Generator, hidden: Hidden, slope: np.ndarray
    ) -> None:
        """Draw b given z and x. ε is then stale until the pass over the features."""
        weights = hidden.coupling * slope
        known = weights @ weights
        pull = weights.astype(np.float32) @ hidden.noise + known * hidden.detectability
        precision = known + 1 / self.variance
        pull += self.mean() / self.variance + precision**0.5 * rng.standard_normal(
            len(pull)
        )
        hidden.detectability[:] = pull / precision

    def shear(
        self,
        rng: np.random.Generator,
        hidden: Hidden,
        weights: np.ndarray,
        regression: Regression,
    ) -> None:
        """Draw c in b → b + Z c, a_k → a_k − ρ_k g_k c, with τ integrated out.

        ``weights`` holds ρ g for the rows of ``model``, the regression of presence.
        """
        size, form = regression.size, self.form()
        columns, precision = regression.scores[:, :size], regression.precision[:, :size]
        along = form @ columns
        system = along.T @ along + np.diag(weights**2 @ precision)
        pull = (
            weights @ (precision * regression.theta[:, :size])
            - (form @ hidden.detectability) @ along
        )
        pull += np.linalg.cholesky(system) @ rng.standard_normal(size)
        shear = np.linalg.solve(system, pull)
        hidden.detectability[:] += columns @ shear
        regression.theta[:, :size] -= weights[:, None] * shear

    def draw_prior(self, rng: np.random.Generator, detectability: np.ndarray) -> None:
        """Draw τ given b, and then v."""
        precision = self._lengths**2 / self.variance + EFFECT_SPREAD**-2
        pull = self._lengths * (detectability @ self._basis) / self.variance
        pull += np.sqrt(precision) * rng.standard_normal(len(pull))
        self.effects = (pull / precision) @ self._axes
        rest = detectability - self.mean()
        self.variance = (VARIANCE_SCALE + rest @ rest / 2) / rng.gamma(
            VARIANCE_SHAPE + len(detectability) / 2
        )
