"""One feature's random intercepts, over all the groupings."""

import numpy as np

from q2_arc._models.regression.regression import SUBJECT_SHAPE, Others, Regression
from q2_arc._numerics.runtime.jit import inlined, leaf


@inlined
def offset(others: Others, k: int, i: int) -> float:
    """What the waiting groupings add to η_ik."""
    total = 0.0
    for r in range(others.levels.shape[0]):
        total += others.effects[k, others.levels[r, i]]
    return total


@inlined
def intercepts(regression: Regression, k: int, i: int) -> float:
    """What all the groupings add to η_ik, if there are any."""
    own = regression.subject_effects[k, regression.subject[i]]
    return float(own + offset(regression.others, k, i))


@leaf
def add_intercepts(regression: Regression, k: int, mean: np.ndarray) -> None:
    """Add all of them to each sample's ``mean``."""
    others = regression.others
    for i in range(regression.subject.size):
        mean[i] += regression.subject_effects[k, regression.subject[i]]
    for r in range(others.levels.shape[0]):
        for i in range(mean.size):
            mean[i] += others.effects[k, others.levels[r, i]]


@leaf
def scale_intercepts(regression: Regression, k: int, t: float) -> None:
    """(u_k, ψ_k) → (t u_k, t² ψ_k)."""
    others = regression.others
    for s in range(regression.subject_effects.shape[1]):
        regression.subject_effects[k, s] *= t
    if regression.subject.size:
        regression.subject_variance[k] *= t**2
    for level in range(others.effects.shape[1]):
        others.effects[k, level] *= t
    for r in range(others.levels.shape[0]):
        others.variance[r, k] *= t**2


@leaf
def scaling_terms(regression: Regression, k: int) -> tuple[float, float]:
    """(e, v): the priors and Jacobian of `scale_intercepts` give e log t − v / t².

    The prior of u_k given ψ_k cancels its own Jacobian.
    """
    others, count, inverse = regression.others, 0, 0.0
    if regression.subject.size:
        count = 1 + others.levels.shape[0]
        inverse += regression.subject_prior[k] / regression.subject_variance[k]
    for r in range(others.levels.shape[0]):
        inverse += others.prior[r, k] / others.variance[r, k]
    return -2.0 * SUBJECT_SHAPE * count, inverse


@leaf
def standard_squares(others: Others, k: int) -> float:
    """Σ u² / ψ over the waiting groupings."""
    total = 0.0
    for r in range(others.levels.shape[0]):
        for level in range(others.bounds[r], others.bounds[r + 1]):
            total += others.effects[k, level] ** 2 / others.variance[r, k]
    return total
