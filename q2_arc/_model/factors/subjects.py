"""Subjects' random intercepts, beyond what each feature draws for itself.

Subject s adds u_ks + λ_k′g_s to feature k. The first part is the feature's own.
The second makes the factors of a subject's samples N(g_s, I), with
g_sj ~ N(0, κ_j). Without it, the factors would count a subject's samples as
independent evidence about covariates that vary only between subjects.
"""

import numpy as np

from q2_arc._model.factors.regression import SUBJECT_SHAPE, Model
from q2_arc._model.factors.shear import subject_sums
from q2_arc._model.state import Stateful

# The standard deviation of log κ_j, and the rate of the exponential prior on b
# in ψ_k ~ IG(SUBJECT_SHAPE, b s_k²).
BETWEEN_SPREAD = 1.5
LEVEL_RATE = 1.0


class Subjects(Stateful):
    """Updates κ, g and b. ``between`` is κ, ``means`` is g, and ``level`` is b."""

    STATE = ("between", "means", "level")

    def __init__(self, scale: np.ndarray) -> None:
        self._square_scale = scale**2
        self.level = 0.1

    def attach(self, model: Model) -> None:
        self.between = np.ones(model.rank)
        self.means = np.zeros((model.subject_effects.shape[1], model.rank))
        model.subject_prior[:] = self.level * self._square_scale

    def update(self, rng: np.random.Generator, model: Model) -> None:
        """On entry, ``model.factor_means`` must hold what g is to be added to."""
        if model.rank:
            self._draw_factor_means(rng, model)
            self._shift(rng, model)
            model.factor_means[:] += self.means[model.subject]
        rate = LEVEL_RATE + np.sum(self._square_scale / model.subject_variance)
        self.level = rng.gamma(1 + SUBJECT_SHAPE * len(model.theta)) / rate
        model.subject_prior[:] = self.level * self._square_scale

    def _draw_factor_means(self, rng: np.random.Generator, model: Model) -> None:
        """Step κ with g integrated out, then draw g."""
        own = model.scores.copy()
        own[:, : model.rank] -= model.factor_means
        sums = subject_sums(model, own)
        totals, counts = sums[:, : model.rank], sums[:, model.rank, None]

        def log_density(between: np.ndarray) -> np.ndarray:
            spread = 1 + counts * between
            fit = np.sum(totals**2 * between / spread - np.log(spread), axis=0)
            return 0.5 * (fit - (np.log(between) / BETWEEN_SPREAD) ** 2)

        jump = rng.normal(0, 3 / np.sqrt(len(sums)), model.rank)
        proposed = self.between * np.exp(jump)
        odds = log_density(proposed) - log_density(self.between)
        accepted = -odds < rng.exponential(size=model.rank)
        self.between = np.where(accepted, proposed, self.between)
        variance = 1 / (counts + 1 / self.between)
        self.means = rng.normal(variance * totals, np.sqrt(variance))

    def _shift(self, rng: np.random.Generator, model: Model) -> None:
        """Draw c_s in (g_s, f_i, u_ks) → (g_s + c_s, f_i + c_s, u_ks − λ_k′c_s)."""
        loadings = model.theta[:, : model.rank]
        weighted = loadings / model.subject_variance[:, None]
        precision = weighted.T @ loadings + np.diag(1 / self.between)
        pull = model.subject_effects.T @ weighted - self.means / self.between
        root = np.linalg.inv(np.linalg.cholesky(precision))
        shift = (pull @ root.T + rng.standard_normal(pull.shape)) @ root
        self.means += shift
        model.scores[:, : model.rank] += shift[model.subject]
        model.subject_effects[:] -= loadings @ shift.T
