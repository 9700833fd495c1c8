"""The draw of c, which shifts a stratum (see ``regression/strata``).

Over the stratum's cells, with residuals e and weights ω = ξ_i / σ_k²,

    c ~ N(Q⁻¹b, Q⁻¹),    Q = Σ ω λ_k λ_k′ + a I,    b = Σ ω e λ_k − l,

where a and l are those of `shift_prior`.
"""

from itertools import pairwise

import numpy as np

from q2_arc._models.arc.abundance.cells import Cells, Compressed
from q2_arc._models.arc.abundance.noise import Noise
from q2_arc._models.regression.correlated_effects import CorrelatedEffects
from q2_arc._models.regression.intercepts import intercepts
from q2_arc._models.regression.regression import Regression
from q2_arc._models.regression.strata import (
    Strata,
    apply_shift,
    find_strata,
    information,
    shift_prior,
)
from q2_arc._numerics.linalg.dense import add_multiple, dot, draw_gaussian
from q2_arc._numerics.runtime.jit import kernel, leaf
from q2_arc._numerics.runtime.threads import Crew

# A covariate needs the move if a stratum lacks this share of the features.
LACKING = 0.05


def lacking_strata(design: np.ndarray, cells: Cells) -> list[Strata]:
    """Those of each covariate that needs the move."""
    pointers, libraries, _ = cells.by_column
    found = []
    for strata in find_strata(design):
        stratum = np.resize(strata.of_sample, len(cells.per_sample))
        seen = np.zeros((len(strata.steps), len(cells.per_feature)), bool)
        for k, (start, stop) in enumerate(pairwise(pointers)):
            seen[stratum[libraries[start:stop]], k] = True
        if np.mean(~seen, axis=1).max() >= LACKING:
            found.append(strata)
    return found


def shift_strata(
    crew: Crew,
    stream: np.ndarray,
    regression: Regression,
    correlated: CorrelatedEffects,
    strata: Strata,
    cells: Compressed,
    radius: np.ndarray,
    noise: Noise,
) -> None:
    """Shift each in turn. ``cells`` are by columns."""
    features = len(regression.theta)
    sums = np.zeros((2, len(strata.steps), features))
    stratum = np.resize(strata.of_sample, radius.size)
    cost = len(cells.positions) * (2 + regression.size / 10)
    given = regression, cells, stratum, radius, noise.weights, sums
    crew.split(_tally, features, cost, *given)
    weights, pulls = sums / noise.uniqueness
    systems = information(regression, weights)
    _draw(
        stream,
        regression,
        strata,
        systems,
        pulls,
        correlated.slopes,
        correlated.precision,
    )


@leaf
def _tally(
    start: int,
    stop: int,
    regression: Regression,
    cells: Compressed,
    stratum: np.ndarray,
    radius: np.ndarray,
    weights: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add up ξ and ξ e over each feature's cells in each library's ``stratum``."""
    scores, samples = regression.scores, np.uint32(len(regression.scores))
    for k in range(start, stop):
        first, last = cells.pointers[k], cells.pointers[k + 1]
        index, y = cells.positions[first:last], cells.direction[first:last]
        for c in range(index.size):
            library = index[c]
            i = library % samples
            residual = radius[library] * y[c] - dot(regression.theta[k], scores[i])
            if regression.subject.size:
                residual -= intercepts(regression, k, i)
            sums[0, stratum[library], k] += weights[library]
            sums[1, stratum[library], k] += weights[library] * residual


@kernel
def _draw(
    stream: np.ndarray,
    regression: Regression,
    strata: Strata,
    systems: np.ndarray,
    pulls: np.ndarray,
    slopes: np.ndarray,
    precision: np.ndarray,
) -> None:
    """``pulls`` holds Σ ω e for each stratum and feature."""
    rank, (features, width) = regression.rank, regression.theta.shape
    for number, step in enumerate(strata.steps):
        system, linear, c = systems[number], np.zeros(width), np.zeros(width)
        square = shift_prior(step, slopes, precision, linear)
        for k in range(features):
            add_multiple(linear, -pulls[number, k], regression.theta[k])
        for j in range(rank):
            system[j, j] += square
            system[j, rank] = -linear[j]
        draw_gaussian(stream, system, rank, c)
        members = np.flatnonzero(strata.of_sample == number)
        apply_shift(regression, members, step, slopes, c)
