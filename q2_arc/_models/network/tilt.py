"""A move that tilts the log amounts along the design: δ_i = w_i′t, β_k → β_k + g_k t.

An effect that raises every feature together looks nearly the same as none, so Gibbs
steps creep along this line. The design's columns sum to 0, so the anchor stays.
"""

import math

import numpy as np
from numpy import float32

from q2_arc._models.network.cells import Hidden, Observed
from q2_arc._models.network.edges import Graph
from q2_arc._models.network.radii import Amounts, Change, accept, log_ratios
from q2_arc._models.regression.regression import Regression
from q2_arc._numerics.linalg.dense import add_multiple, dot
from q2_arc._numerics.random.streams import exponential, normal
from q2_arc._numerics.runtime.jit import kernel

# About this share of a cell's information resists the move.
_STIFFNESS = 0.02


@kernel
def tilt_amounts(
    stream: np.ndarray,
    observed: Observed,
    hidden: Hidden,
    graph: Graph,
    amounts: Amounts,
    regression: Regression,
    detectability_form: np.ndarray,
    reach: float,
    moved: np.ndarray,
) -> bool:
    """Take a Metropolis step of this ``reach``, and say whether it was accepted.

    b has the log density −½ |detectability_form b|² along the design; see
    `detectability.Detectability`.
    """
    (features, samples), slope = observed.sign.shape, observed.slope * amounts.held
    tilt, odds = np.zeros(regression.scores.shape[1]), 0.0
    stiffness = (
        _STIFFNESS * amounts.cells.sum() * (np.sum(slope * slope) / amounts.held.sum())
    )
    for j in range(regression.rank + 1, regression.size):
        linear, square = 0.0, 0.0
        for k in range(features):
            linear += regression.precision[k, j] * slope[k] * regression.theta[k, j]
            square += regression.precision[k, j] * slope[k] ** 2
        tilt[j] = reach * normal(stream) / math.sqrt(square + stiffness)
        odds -= tilt[j] * (linear + 0.5 * square * tilt[j])
    change = Change(np.empty(samples), slope, slope, moved)
    for i in range(samples):
        change.delta[i] = dot(tilt, regression.scores[i])
    for form in detectability_form:
        value, step = 0.0, 0.0
        for i in range(samples):
            value += form[i] * hidden.detectability[i]
            step -= form[i] * change.delta[i]
        odds -= step * (value + 0.5 * step)
    odds += log_ratios(observed, hidden, graph, amounts, change).sum()
    if not -odds < exponential(stream):
        return False
    accept(observed, hidden, amounts, change, np.ones(samples, float32))
    for k in range(features):
        add_multiple(regression.theta[k], slope[k], tilt)
    return True
