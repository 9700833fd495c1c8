"""The quantities that convergence is judged on.

They are correlations and coefficients, which depend on neither the rotation nor
the number of the factors. The choice is random, but the same for every chain.
"""

import numpy as np

from q2_arc._study.study import Study


def _informed(study: Study, layer: str) -> np.ndarray:
    if layer == "occurrence":
        return np.flatnonzero(~study.always_present)
    return np.arange(len(study.feature_ids))


def _choose(available: int, count: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    return np.sort(rng.choice(available, min(count, available), replace=False))


def some_pairs(items: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to ``count`` distinct pairs of positions below ``items``, as two arrays."""
    chosen = _choose(items * (items - 1) // 2, count)
    second = ((1 + np.sqrt(1 + 8 * chosen)) // 2).astype(int)
    return chosen - second * (second - 1) // 2, second


def pairs(study: Study, layer: str, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to ``count`` pairs of the features that the data inform."""
    features = _informed(study, layer)
    first, second = some_pairs(len(features), count)
    return features[first], features[second]


def coefficients(study: Study, layer: str, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to ``count`` (feature, column); intercepts only if there is nothing else."""
    features, design = _informed(study, layer), study.designs[layer]
    columns = design.columns("covariate", "depth")
    if not len(columns):
        columns = design.columns("intercept")
    chosen = _choose(len(features) * len(columns), count)
    return features[chosen // len(columns)], columns[chosen % len(columns)]


def pair_correlations(
    loadings: np.ndarray,
    noise: np.ndarray | float,
    first: np.ndarray,
    second: np.ndarray,
) -> np.ndarray:
    """Off-diagonal entries of the correlation of ΛΛ′ + diag(noise), as (draw, pair)."""
    variance = np.einsum("tkj,tkj->tk", loadings, loadings) + noise
    covariance = np.empty((len(loadings), len(first)), np.float32)
    for draw, values in enumerate(loadings):
        covariance[draw] = np.einsum("pj,pj->p", values[first], values[second])
    return covariance / np.sqrt(variance[:, first] * variance[:, second])
