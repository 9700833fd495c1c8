"""Metropolis steps of t in (θ_k, u_k, ψ_k) → (t θ_k, t u_k, t² ψ_k), so η_k → t η_k.

That direction is long where a feature is rare or well predicted. Where the loadings'
own precision φ_k ~ Gamma(h, h) is learned, φ_k → φ_k / t² too, or it would hold t back.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32

from q2_arc._models.arc.occurrence.hamiltonian.trajectory import Batch
from q2_arc._models.regression.intercepts import scale_intercepts, scaling_terms
from q2_arc._models.regression.regression import Regression
from q2_arc._numerics.random.streams import exponential, normal
from q2_arc._numerics.runtime.jit import kernel
from q2_arc._numerics.simd.batches import ROWS, scale_rows
from q2_arc._numerics.simd.probit import add_costs
from q2_arc._numerics.simd.vectors import BATCH

PROPOSALS = 2


class Local(NamedTuple):
    """The number of loadings that φ_k covers, if any; h; and each h φ_k."""

    rank: int
    shape: float
    rate: np.ndarray


@kernel
def stretch_features(
    regression: Regression,
    first: int,
    batch: Batch,
    sign: np.ndarray,
    odd: np.ndarray,
    local: Local,
) -> None:
    """Move a batch of features, which have ``odd`` odd cells each.

    ``batch.mean`` must hold their η, and ``batch.cost`` minus their log likelihoods.
    """
    theta, precision, size = regression.theta, regression.precision, regression.size
    t, gain, cost = np.ones(BATCH), np.zeros((1, BATCH), float32), np.empty(BATCH)
    for _ in range(PROPOSALS):
        for lane in range(odd.size):
            reach = 2.0 / math.sqrt(40.0 + odd[lane] / 3.0)
            jump = reach * normal(regression.feature_streams[first + lane])
            gain[0, lane] = t[lane] * math.exp(jump)
        cost.fill(0.0)
        for top in range(0, len(batch.mean), ROWS):
            moved = batch.slopes[: min(ROWS, len(batch.mean) - top)]
            scale_rows(moved, batch.mean[top:], gain)
            add_costs(sign[top:], moved, batch.costs, cost)
        for lane in range(odd.size):
            k, new, old = first + lane, float(gain[0, lane]), t[lane]
            exponent, inverse = scaling_terms(regression, k)
            exponent += size - local.rank - 2.0 * local.shape
            inverse, square = inverse + local.rate[k], 0.0
            for j in range(local.rank, size):
                square += precision[k, j] * theta[k, j] ** 2
            odds = batch.cost[lane] - cost[lane] + exponent * math.log(new / old)
            odds -= 0.5 * square * (new**2 - old**2) + inverse * (new**-2 - old**-2)
            if -odds < exponential(regression.feature_streams[k]):
                t[lane], batch.cost[lane] = new, cost[lane]
    for lane in range(odd.size):
        k = first + lane
        for j in range(size):
            theta[k, j] *= t[lane]
        for j in range(local.rank):
            precision[k, j] /= t[lane] ** 2
        scale_intercepts(regression, k, t[lane])
