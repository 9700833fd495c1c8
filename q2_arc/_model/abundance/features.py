"""The abundance layer's update of each feature: θ_k, u_k and σ_k²."""

import numpy as np

from q2_arc._model.abundance.cells import Compressed
from q2_arc._model.abundance.rare_features import draw_rare_feature
from q2_arc._model.factors.intercepts import offset
from q2_arc._model.factors.regression import (
    Regression,
    draw_block,
    factorise,
    new_scratch,
    residual_squares,
    tally_subjects,
)
from q2_arc._numerics.jit import kernel
from q2_arc._numerics.linalg import inner, normal_equations
from q2_arc._numerics.random.streams import gamma

# Below this many cells per coefficient, the draw for rare features is faster.
RARE = 0.75


@kernel
def update_features(
    start: int,
    stop: int,
    regression: Regression,
    cells: Compressed,
    radius: np.ndarray,
    uniqueness: np.ndarray,
    prior_shape: float,
    prior_scale: np.ndarray,
    momentum: float,
    rare: float,
) -> None:
    """Regress x_ik = r_i y_ik on z_i, over the samples that hold each feature.

    ``cells`` go by columns. Both ``regression.scores`` and ``radius`` come
    multiplied by √ξ_i. After θ_k, ψ_k and u_k, with m cells and residuals e,

        σ_k² ~ IG(prior_shape + m / 2, prior_scale[k] + e′e / 2).
    """
    scores, rank, size = regression.scores, regression.rank, regression.size
    subjects = regression.subject_effects.shape[1]
    scratch = new_scratch(scores.shape[1], subjects)
    x, roots = np.empty(radius.size), np.empty(radius.size)
    for k in range(start, stop):
        first, last = cells.pointers[k], cells.pointers[k + 1]
        index, direction = cells.positions[first:last], cells.direction[first:last]
        for c in range(index.size):
            x[c] = radius[index[c]] * direction[c]
        if regression.others.effects.size:
            for c in range(index.size):
                x[c] -= scores[index[c], rank] * offset(regression.others, k, index[c])
        noise, variance = uniqueness[k], regression.subject_variance[k]
        if index.size < rare * size and not subjects:
            squares = draw_rare_feature(regression, scratch, k, noise, index, x)
        else:
            normal_equations(scratch.system, scores, index, x, size)
            xx = inner(x, x, index.size)
            if subjects:
                for c in range(index.size):
                    roots[c] = scores[index[c], rank]  # the intercept's column
                    x[c] *= roots[c]
                tally_subjects(regression, scratch, index, roots, x)
            left = xx - factorise(regression, scratch, k, noise)
            draw_block(regression, scratch, k, noise, 1.0, momentum)
            squares = residual_squares(regression, scratch, k, noise, variance, left)
        uniqueness[k] = (prior_scale[k] + 0.5 * max(squares, 0.0)) / gamma(
            regression.feature_streams[k], prior_shape + 0.5 * index.size
        )
