"""The abundance layer's update of each feature: θ_k, u_k and σ_k²."""

import numpy as np

from q2_arc._model.abundance.rare_features import draw_rare_feature
from q2_arc._model.factors.regression import (
    Model,
    draw_block,
    factorise,
    new_scratch,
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
    model: Model,
    pointers: np.ndarray,
    samples: np.ndarray,
    direction: np.ndarray,
    radius: np.ndarray,
    uniqueness: np.ndarray,
    prior_shape: float,
    prior_scale: np.ndarray,
    momentum: float,
    rare: float,
) -> None:
    """Regress x_ik = r_i y_ik on z_i, over the samples that hold each feature.

    ``pointers``, ``samples`` and ``direction`` are y by columns. Both
    ``model.scores`` and ``radius`` come multiplied by √w_i, the root of the
    sample's weight. σ_k² ~ IG(prior_shape, prior_scale[k]).
    """
    rank, size = model.rank, model.size
    subjects = model.subject_effects.shape[1]
    scratch = new_scratch(model.scores.shape[1], subjects)
    response = np.empty(radius.size)
    roots = np.empty(radius.size)
    for k in range(start, stop):
        index = samples[pointers[k] : pointers[k + 1]]
        cells = direction[pointers[k] : pointers[k + 1]]
        for c in range(index.size):
            response[c] = radius[index[c]] * cells[c]
        noise = uniqueness[k]
        if index.size < rare * size and not subjects:
            squares = draw_rare_feature(model, scratch, k, noise, index, response)
        else:
            normal_equations(scratch.system, model.scores, index, response, size)
            squares = inner(response, response, index.size)
            if subjects:
                for c in range(index.size):
                    roots[c] = model.scores[index[c], rank]
                    response[c] *= roots[c]
                tally_subjects(model, scratch, index, roots, response)
            squares -= factorise(model, scratch, k, noise)
            squares += draw_block(model, scratch, k, noise, 1.0, momentum)
        uniqueness[k] = (prior_scale[k] + 0.5 * max(squares, 0.0)) / gamma(
            model.feature_streams[k], prior_shape + 0.5 * index.size
        )
