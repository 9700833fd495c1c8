"""The step of each θ_k. With m odd cells among n, its mass matrix is

ODD Σ_odd z z′ + (1 + SHARED m) Z′Z / n + diag(π).
"""

import numpy as np

from q2_arc._model.factors.intercepts import add_intercepts
from q2_arc._model.factors.regression import Regression
from q2_arc._model.occurrence.hamiltonian.strata import Signs
from q2_arc._model.occurrence.hamiltonian.stretch import Local, stretch_features
from q2_arc._model.occurrence.hamiltonian.trajectory import glide, new_problems
from q2_arc._numerics.batches import add_product, new_batch, set_rows
from q2_arc._numerics.jit import kernel
from q2_arc._numerics.simd import BATCH
from q2_arc._numerics.triangles import add_rows_gram, new_portion, set_multiple

SHARED = 0.05


@kernel
def glide_features(
    start: int,
    stop: int,
    regression: Regression,
    scores: np.ndarray,
    roots: np.ndarray,
    gram: np.ndarray,
    signs: Signs,
    local: Local,
    reach: np.ndarray,
) -> None:
    """Step and stretch those batches.

    In single precision, ``scores`` is Z, ``roots`` is √ODD Z as padded rows, and
    ``gram`` is the triangle of Z′Z.
    """
    (samples, size), theta = scores.shape, regression.theta
    batch, portion = new_problems(samples, size), new_portion(roots.shape[1])
    known, mean = np.zeros(samples, np.float32), new_batch(samples)
    counts = np.empty(BATCH)
    for number in range(start, stop):
        first = number * BATCH
        streams = regression.feature_streams[first : first + BATCH]
        for lane in range(len(streams)):
            k = first + lane
            odd = signs.odd[signs.pointers[k] : signs.pointers[k + 1]]
            counts[lane] = odd.size
            set_multiple(batch.masses[lane], (1.0 + SHARED * odd.size) / samples, gram)
            add_rows_gram(batch.masses[lane], size, roots, odd, portion)
            for j in range(size):
                batch.start[j, lane] = theta[k, j]
                batch.precision[j, lane] = regression.precision[k, j]
            if regression.subject.size:
                add_intercepts(regression, k, known)
                for i in range(samples):
                    batch.offset[i, lane], known[i] = known[i], 0.0
        sign = signs.by_features[number]
        glide(batch, scores, sign, streams, reach[first:])
        for lane in range(len(streams)):
            for j in range(size):
                theta[first + lane, j] += batch.change[j, lane]
                batch.x[j, lane] = theta[first + lane, j]
        set_rows(mean, batch.offset, batch.zeros)
        add_product(mean, scores, batch.x)
        own = counts[: len(streams)]
        stretch_features(regression, first, batch, mean, sign, own, local)
