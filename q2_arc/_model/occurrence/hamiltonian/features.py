"""The step of each θ_k. With m odd cells among n, its mass matrix is

ODD Σ_odd z z′ + (1 + SHARED m) Z′Z / n + diag(π).
"""

import numpy as np

from q2_arc._model.factors.intercepts import add_intercepts
from q2_arc._model.factors.regression import Regression
from q2_arc._model.occurrence.hamiltonian.strata import ODD, Signs
from q2_arc._model.occurrence.hamiltonian.stretch import Local, stretch_features
from q2_arc._model.occurrence.hamiltonian.trajectory import glide, new_problems
from q2_arc._numerics.batches import BATCH, add_product, new_batch, set_rows
from q2_arc._numerics.jit import kernel
from q2_arc._numerics.linalg import add_gram, add_multiple, clear

SHARED = 0.05


@kernel
def glide_features(
    start: int,
    stop: int,
    regression: Regression,
    scores: np.ndarray,
    gram: np.ndarray,
    signs: Signs,
    local: Local,
    reach: np.ndarray,
) -> None:
    """Step and stretch those batches. ``scores`` is Z in single precision."""
    (samples, size), theta = scores.shape, regression.theta
    batch, system = new_problems(samples, size), np.empty(gram.shape)
    known, mean = np.zeros(samples, np.float32), new_batch(samples)
    counts = np.empty(BATCH)
    for number in range(start, stop):
        first = number * BATCH
        streams = regression.feature_streams[first : first + BATCH]
        for lane in range(len(streams)):
            k = first + lane
            odd = signs.odd[signs.pointers[k] : signs.pointers[k + 1]]
            counts[lane] = odd.size
            clear(system)
            shared = (1.0 + SHARED * odd.size) / (ODD * samples)
            add_multiple(system.reshape(gram.size), shared, gram.reshape(gram.size))
            add_gram(system, regression.scores, odd, None, size, size)
            at = np.uint64(0)
            for j in range(size):
                batch.start[j, lane] = theta[k, j]
                batch.precision[j, lane] = regression.precision[k, j]
                for other in range(j + 1):
                    batch.mass[at, lane] = ODD * system[other, j]
                    at += np.uint64(1)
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
