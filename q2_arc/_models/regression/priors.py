"""The priors on θ: the paper's fixed ones, and the adaptive ones."""

import math
from abc import ABC, abstractmethod

import numpy as np

from q2_arc._models.regression.regression import Regression
from q2_arc._numerics.linalg.dense import inner
from q2_arc._numerics.random.slice import draw_log_scale
from q2_arc._numerics.random.streams import fill_gamma, gamma
from q2_arc._numerics.runtime.jit import kernel
from q2_arc._posterior.state import Stateful

# Appendix A: the variances of covariate coefficients, and of all the others.
PAPER_VARIANCE = {"abundance": 25.0, "occurrence": 9.0}
PAPER_OTHER_VARIANCE = 4.0

# Degrees of freedom of each feature's own scale, by the role of its columns.
TAILS = {"factor": 20.0, "intercept": 8.0, "covariate": 3.0, "depth": 8.0, "basis": 4.0}
# A learned precision τ has density ∝ τ^(EFFECT_SHAPE − 1), up to a limit.
EFFECT_SHAPE = 0.5
# The increments of the multiplicative gamma process are exponential with this
# rate. The usual Gamma(3, 1) forbids a sharp drop after the last real factor, and
# so distorts that factor and keeps dead ones alive.
INCREMENT_RATE = 0.02


class Prior(Stateful, ABC):
    """Owns ``Regression.precision`` and ``Regression.prior_intercept``.

    Attributes
    ----------
    scale : (d,) array
        The size s_k that each feature's parameters are measured against.
    increments : array
        Those of the multiplicative gamma process; empty if nothing is learned.
    """

    adaptive: bool
    scale: np.ndarray
    increments: np.ndarray

    @abstractmethod
    def attach(self, regression: Regression) -> None:
        """Fill in the prior of a regression that is new or has changed its rank."""

    @abstractmethod
    def update(self, stream: np.ndarray, regression: Regression) -> None:
        """Draw whatever the prior learns."""

    @abstractmethod
    def scale_exponents(self, regression: Regression) -> np.ndarray:
        """The power of t that λ_j → λ_j / t gives the density of a scale move."""


class PaperPrior(Prior):
    """Appendix A."""

    adaptive = False

    def __init__(self, layer: str, roles: tuple[str, ...], features: int) -> None:
        self.scale, self.increments = np.ones(features), np.empty(0)
        self._intercept = 1.0 if layer == "abundance" else 0.0
        self._variances = np.where(
            np.array(roles) == "basis", PAPER_OTHER_VARIANCE, PAPER_VARIANCE[layer]
        )

    def attach(self, regression: Regression) -> None:
        regression.prior_intercept[:] = self._intercept
        regression.precision[:, : regression.rank] = 1 / PAPER_OTHER_VARIANCE
        regression.precision[:, regression.rank : regression.size] = 1 / self._variances

    def update(self, stream: np.ndarray, regression: Regression) -> None:
        """Nothing is learned."""

    def scale_exponents(self, regression: Regression) -> np.ndarray:
        return np.full(regression.rank, -float(len(regression.theta)))


class AdaptivePrior(Prior):
    """θ_kj ~ N(0, s_k² / (τ_j φ_kj)), together with `CorrelatedEffects`.

    φ_kj ~ Gamma(h, h), with 2 h in TAILS, gives heavy tails, so that a covariate
    that moves few features is not shrunk away in those; a feature's loadings share
    one φ. τ_j is learned for each column, and for the factors is a multiplicative
    gamma process (Bhattacharya and Dunson 2011).

    Parameters
    ----------
    scale : (d,) array
        s_k.
    least_effect : float
        The floor on 1 / √τ_j of the design's columns. It stops the intervals of
        a covariate without effects from collapsing, and τ_j from wandering.
    centre : (d,) array, optional
        Makes the intercepts N(centre_k, s_k²), in place of the above.
    most_effect : float
        A ceiling on 1 / √τ_j of the covariates alone, of at least twice the floor.
    """

    STATE = ("increments", "column_precision")
    adaptive = True

    def __init__(
        self,
        roles: tuple[str, ...],
        scale: np.ndarray,
        least_effect: float,
        centre: np.ndarray | None = None,
        most_effect: float = math.inf,
    ) -> None:
        self.scale, self.increments, self._centre = scale, np.empty(0), centre
        self.most_precision = least_effect**-2
        learned = roles if centre is None else roles[1:]
        least = max(most_effect, 2 * least_effect) ** -2
        self.least_precision = least * (np.array(learned, str) == "covariate")
        self.tails = np.array([TAILS[role] for role in ("factor", *learned)])
        self.column_precision = np.full(
            len(learned), min(self.most_precision / 2, 10.0)
        )

    def attach(self, regression: Regression) -> None:
        rank, relative = regression.rank, self.scale[:, None] ** -2.0
        regression.prior_intercept[:] = 0.0 if self._centre is None else self._centre
        sizes = np.mean(regression.theta[:, :rank] ** 2 * relative, axis=0)
        self.increments = np.exp(np.diff(-np.log(sizes), prepend=0.0))
        columns = [
            1 / sizes,
            np.ones(int(self._centre is not None)),
            self.column_precision,
        ]
        regression.precision[:, : regression.size] = relative * np.concatenate(columns)
        # δ_j grows by t² and δ_(j+1) shrinks by it; λ's prior cancels its Jacobian.
        self._exponents = 2.0 * (np.arange(rank) == rank - 1)

    def update(self, stream: np.ndarray, regression: Regression) -> None:
        _update_precisions(
            stream,
            regression,
            self.scale,
            self.tails,
            self.increments,
            self.least_precision,
            self.most_precision,
            self.column_precision,
        )

    def scale_exponents(self, regression: Regression) -> np.ndarray:
        return self._exponents


@kernel
def _update_precisions(
    stream: np.ndarray,
    regression: Regression,
    scale: np.ndarray,
    tails: np.ndarray,
    increments: np.ndarray,
    least_precision: np.ndarray,
    most_precision: float,
    column_precision: np.ndarray,
) -> None:
    """Draw φ given τ, then τ given φ, and write their products."""
    features, local, own = scale.size, np.empty(scale.size), np.empty(scale.size)
    _update_factor_precisions(stream, regression, scale, tails[0], increments, local)
    for c in range(column_precision.size):
        j, tail = regression.size - column_precision.size + c, tails[c + 1]
        fill_gamma(stream, 0.5 * (tail + 1.0), local)
        for k in range(features):
            own[k] = regression.theta[k, j] ** 2
        old = column_precision[c]
        for k in range(features):
            local[k] *= 2.0 / (tail * scale[k] ** 2 + old * own[k])  # φ_kj / s_k²
        shape = EFFECT_SHAPE + 0.5 * features
        drawn = 2.0 * gamma(stream, shape) / inner(local, own, features)
        allowed = least_precision[c] < drawn < most_precision
        column_precision[c] = new = drawn if allowed else old
        for k in range(features):
            regression.precision[k, j] = local[k] * new


@kernel
def _update_factor_precisions(
    stream: np.ndarray,
    regression: Regression,
    scale: np.ndarray,
    tail: float,
    increments: np.ndarray,
    local: np.ndarray,
) -> None:
    """The same for the loadings. Each τ_j moves alone, so δ_(j+1) offsets δ_j."""
    rank, features = regression.rank, scale.size
    if not rank:
        return
    column, squares = np.empty(rank), np.zeros(rank)
    for j in range(rank):
        column[j] = increments[j] * (column[j - 1] if j else 1.0)
    fill_gamma(stream, 0.5 * (tail + rank), local)
    for k in range(features):
        theta, spread = regression.theta[k], tail * scale[k] ** 2
        for j in range(rank):
            spread += column[j] * theta[j] ** 2
        local[k] *= 2.0 / spread
        for j in range(rank):
            squares[j] += local[k] * theta[j] ** 2
    for j in range(rank):
        before, last = column[j - 1] if j else 1.0, j + 1 == rank
        square = column[j] * (squares[j] + 2.0 * INCREMENT_RATE / before)
        after = 0.0 if last else 2.0 * INCREMENT_RATE * column[j + 1] / column[j]
        step = draw_log_scale(
            stream,
            2.0 / math.sqrt(features),
            features + 2.0 * last,
            square,
            inverse_square=after,
        )
        column[j] *= math.exp(2.0 * step)
        increments[j] = column[j] / before
    for k in range(features):
        for j in range(rank):
            regression.precision[k, j] = local[k] * column[j]
