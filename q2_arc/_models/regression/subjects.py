"""Subjects' random intercepts, beyond what each feature draws for itself.

Subject s adds u_ks + λ_k′g_s to feature k. The first part is the feature's own.
The second makes the factors of a subject's samples N(g_s, I), with
g_sj ~ N(0, κ_j). Without it, the factors would count a subject's samples as
independent evidence about covariates that vary only between subjects.
"""

import numpy as np

from q2_arc._models.regression.regression import SUBJECT_SHAPE, Regression, subject_sums
from q2_arc._posterior.state import Stateful

# The standard deviation of log κ_j, and the rate of the exponential prior on b_ψ
# in ψ_k ~ IG(SUBJECT_SHAPE, b_ψ s_k²).
BETWEEN_SPREAD = 1.5
SCALE_RATE = 1.0


class Subjects(Stateful):
    """κ in ``between``, g in ``means``, and b_ψ in ``variance_scale``.

    It shares u, ψ and ψ's scale with the regression, as ``effects``, ``variance`` and
    ``prior``. The updates are for its turn as that regression's subjects.
    """

    STATE = ("effects", "variance", "prior", "between", "means", "variance_scale")

    def __init__(self, scale: np.ndarray, levels: np.ndarray) -> None:
        self._square_scale, self.levels = scale**2, levels.astype(np.uint32)
        self.variance_scale = 0.1
        self.effects = np.zeros((len(scale), levels.max(initial=-1) + 1))
        self.variance = self.variance_scale * self._square_scale
        self.prior = self.variance.copy()

    def attach(self, regression: Regression) -> None:
        self.between = np.ones(regression.rank)
        self.means = np.zeros((self.effects.shape[1], regression.rank))

    def move_to(
        self, effects: np.ndarray, variance: np.ndarray, prior: np.ndarray
    ) -> None:
        """Keep its values in these arrays from now on."""
        effects[:], variance[:], prior[:] = self.effects, self.variance, self.prior
        self.effects, self.variance, self.prior = effects, variance, prior

    def update(self, rng: np.random.Generator, regression: Regression) -> None:
        """On entry, ``regression.factor_means`` must hold what g is to be added to."""
        if regression.rank:
            self.draw_factor_means(rng, regression)
            self.shift(rng, regression)
            regression.factor_means[:] += self.means[regression.subject]
        self.draw_variance_scale(rng, regression)

    def draw_variance_scale(
        self, rng: np.random.Generator, regression: Regression
    ) -> None:
        """b_ψ ~ Gamma(1 + SUBJECT_SHAPE d, rate + Σ_k s_k² / ψ_k)."""
        rate = SCALE_RATE + np.sum(self._square_scale / regression.subject_variance)
        self.variance_scale = (
            rng.gamma(1 + SUBJECT_SHAPE * len(regression.theta)) / rate
        )
        regression.subject_prior[:] = self.variance_scale * self._square_scale

    def draw_factor_means(
        self, rng: np.random.Generator, regression: Regression
    ) -> None:
        """Step κ with g integrated out, then draw g."""
        own = regression.scores.copy()
        own[:, : regression.rank] -= regression.factor_means
        sums = subject_sums(regression, own)
        totals, counts = sums[:, : regression.rank], sums[:, regression.rank, None]

        def log_density(between: np.ndarray) -> np.ndarray:
            spread = 1 + counts * between
            fit = np.sum(totals**2 * between / spread - np.log(spread), axis=0)
            return 0.5 * (fit - (np.log(between) / BETWEEN_SPREAD) ** 2)

        jump = rng.normal(0, 3 / np.sqrt(len(sums)), regression.rank)
        proposed = self.between * np.exp(jump)
        odds = log_density(proposed) - log_density(self.between)
        accepted = -odds < rng.exponential(size=regression.rank)
        self.between = np.where(accepted, proposed, self.between)
        variance = 1 / (counts + 1 / self.between)
        self.means = rng.normal(variance * totals, np.sqrt(variance))

    def shift(self, rng: np.random.Generator, regression: Regression) -> None:
        """Draw c_s in (g_s, f_i, u_ks) → (g_s + c_s, f_i + c_s, u_ks − λ_k′c_s)."""
        loadings = regression.theta[:, : regression.rank]
        weighted = loadings / regression.subject_variance[:, None]
        precision = weighted.T @ loadings + np.diag(1 / self.between)
        pull = regression.subject_effects.T @ weighted - self.means / self.between
        root = np.linalg.inv(np.linalg.cholesky(precision))
        shift = (pull @ root.T + rng.standard_normal(pull.shape)) @ root
        self.means += shift
        regression.scores[:, : regression.rank] += shift[regression.subject]
        regression.subject_effects[:] -= loadings @ shift.T
