"""The priors on θ: the paper's fixed ones, and the adaptive ones."""

import math
from typing import Protocol

import numpy as np

from q2_arc.sampler._jit import kernel
from q2_arc.sampler._random import gamma
from q2_arc.sampler._regression import Model
from q2_arc.sampler._slice import draw_log_scale

# Appendix A: the variances of covariate coefficients, and of all the others.
PAPER_VARIANCE = {"abundance": 25.0, "occurrence": 9.0}
PAPER_OTHER_VARIANCE = 4.0

# Degrees of freedom of each feature's own scale, by the role of its columns.
TAILS = {"factor": 20.0, "intercept": 8.0, "covariate": 3.0, "depth": 8.0, "basis": 4.0}
# A learned precision τ has density ∝ τ^(EFFECT_SHAPE − 1), up to a limit.
EFFECT_SHAPE = 0.5
# Shapes of the first and the later increments of the multiplicative gamma process.
FIRST_SHAPE, LATER_SHAPE = 2.0, 3.0


class Prior(Protocol):
    """Owns ``Model.precision`` and ``Model.prior_intercept``.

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

    def attach(self, model: Model) -> None:
        """Fill in the prior of a model that is new or has changed its rank."""

    def update(self, stream: np.ndarray, model: Model) -> None:
        """Draw whatever the prior learns."""

    def scale_exponents(self, model: Model) -> np.ndarray:
        """The power of s that λ_j → λ_j / s gives the density of a scale move."""


class PaperPrior:
    """Appendix A."""

    adaptive = False

    def __init__(self, layer: str, roles: tuple[str, ...], features: int) -> None:
        self.scale, self.increments = np.ones(features), np.empty(0)
        self._intercept = 1.0 if layer == "abundance" else 0.0
        self._variances = np.where(
            np.array(roles) == "basis", PAPER_OTHER_VARIANCE, PAPER_VARIANCE[layer]
        )

    def attach(self, model: Model) -> None:
        model.prior_intercept[:] = self._intercept
        model.precision[:, : model.rank] = 1 / PAPER_OTHER_VARIANCE
        model.precision[:, model.rank : model.size] = 1 / self._variances

    def update(self, stream: np.ndarray, model: Model) -> None:
        """Nothing is learned."""

    def scale_exponents(self, model: Model) -> np.ndarray:
        return np.full(model.rank, -float(len(model.theta)))


class AdaptivePrior:
    """θ_kj ~ N(0, s_k² / (τ_j φ_kg)), for a column j in group g.

    The factors are one group, the basis functions another, and each covariate
    is its own. φ_kg ~ Gamma(ν/2, ν/2) gives heavy tails, so that a covariate
    that moves few features is not shrunk away in those. τ_j is learned for each
    group, and for the factors is a multiplicative gamma process (Bhattacharya
    and Dunson 2011).

    Parameters
    ----------
    scale : (d,) array
        s_k.
    least_effect : float
        The floor on 1 / √τ_j of the design's columns. It stops the intervals of
        a covariate without effects from collapsing, and τ_j from wandering.
    centre : (d,) array, optional
        Makes the intercepts N(centre_k, s_k²), in place of a group of their own.
    """

    adaptive = True

    def __init__(
        self,
        roles: tuple[str, ...],
        scale: np.ndarray,
        least_effect: float,
        centre: np.ndarray | None = None,
    ) -> None:
        self.scale, self.increments, self._centre = scale, np.empty(0), centre
        self.most_precision = least_effect**-2
        first = 0 if centre is None else 1
        starts = [j for j in range(first, len(roles)) if "basis" not in roles[:j]]
        self._bounds = np.array([*starts, len(roles)])
        self.tails = np.array([TAILS["factor"], *(TAILS[roles[j]] for j in starts)])
        self.group_precision = np.full(len(starts), min(self.most_precision / 2, 10.0))

    def attach(self, model: Model) -> None:
        rank, relative = model.rank, self.scale[:, None] ** -2.0
        model.prior_intercept[:] = 0.0 if self._centre is None else self._centre
        sizes = np.mean(model.theta[:, :rank] ** 2 * relative, axis=0)
        self.increments = np.exp(np.diff(-np.log(sizes), prepend=0.0))
        self._shapes = np.where(np.arange(rank) == 0, FIRST_SHAPE, LATER_SHAPE)
        columns = [
            1 / sizes,
            np.ones(self._bounds[0]),
            np.repeat(self.group_precision, np.diff(self._bounds)),
        ]
        model.precision[:, : model.size] = relative * np.concatenate(columns)
        # δ_j grows by s² and δ_(j+1) shrinks by it; λ's prior cancels its Jacobian.
        self._exponents = -2 * np.diff(self._shapes, append=0.0)

    def update(self, stream: np.ndarray, model: Model) -> None:
        _update_precisions(
            stream,
            model,
            self.scale,
            self.tails,
            self._shapes,
            self.increments,
            self._bounds,
            self.most_precision,
            self.group_precision,
        )

    def scale_exponents(self, model: Model) -> np.ndarray:
        return self._exponents


@kernel
def _update_precisions(
    stream: np.ndarray,
    model: Model,
    scale: np.ndarray,
    tails: np.ndarray,
    shapes: np.ndarray,
    increments: np.ndarray,
    bounds: np.ndarray,
    most_precision: float,
    group_precision: np.ndarray,
) -> None:
    """Draw φ given τ, then τ given φ, and write their products."""
    rank, features = model.rank, scale.size
    column, squares = np.empty(model.size), np.zeros(model.size)
    local = np.empty(features)
    for group in range(tails.size):
        first = rank + bounds[group - 1] if group else 0
        last = rank + bounds[group] if group else rank
        running = 1.0
        for j in range(first, last):
            running = group_precision[group - 1] if group else running * increments[j]
            column[j] = running

        shape = 0.5 * (tails[group] + last - first)
        for k in range(features):
            spread = tails[group] * scale[k] ** 2
            for j in range(first, last):
                spread += column[j] * model.theta[k, j] ** 2
            local[k] = 2.0 * gamma(stream, shape) / spread  # φ_kg / s_k²
            for j in range(first, last):
                squares[j] += 0.5 * local[k] * model.theta[k, j] ** 2

        if group:
            pooled = 0.0
            for j in range(first, last):
                pooled += squares[j]
            shape = EFFECT_SHAPE + 0.5 * features * (last - first)
            drawn = gamma(stream, shape) / pooled
            if drawn < most_precision:
                group_precision[group - 1] = drawn
            for j in range(first, last):
                column[j] = group_precision[group - 1]
        else:
            # Holding the other τ_j still, δ_j and δ_(j+1) move in opposite ways.
            for j in range(rank):
                before = column[j - 1] if j else 1.0
                after = 2.0 * column[j + 1] / column[j] if j + 1 < rank else 0.0
                power = shapes[j] - (shapes[j + 1] if j + 1 < rank else 0.0)
                square = 2.0 * column[j] * (squares[j] + 1.0 / before)
                terms = (features + 2.0 * power, square, 0.0, after, 0.0, 0.0)
                step = draw_log_scale(stream, terms, 2.0 / math.sqrt(features))
                column[j] *= math.exp(2.0 * step)
                increments[j] = column[j] / before

        for k in range(features):
            for j in range(first, last):
                model.precision[k, j] = local[k] * column[j]
