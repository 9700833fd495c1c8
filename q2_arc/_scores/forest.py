"""A quick stand-in for the network, so that a tight cluster counts as one witness."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

# Bounds against Heywood cases, in which one feature or one link decides everything.
LEAST_UNIQUENESS, _STRONGEST_LINK = 0.2, 0.9


def forest_precision(covariance: np.ndarray, samples: int) -> sparse.csr_matrix:
    """Of the Chow-Liu (1968) forest of the links that stand beyond chance."""
    spread = np.sqrt(np.maximum(np.diag(covariance), LEAST_UNIQUENESS))
    correlations = covariance / np.outer(spread, spread)
    sizes = np.triu(np.abs(correlations), 1)
    beyond_chance = samples * sizes**2 > 2 * np.log(len(sizes) ** 2 / 2)
    ends = minimum_spanning_tree(sparse.csr_matrix(-sizes * beyond_chance)).nonzero()
    links = correlations[ends].clip(-_STRONGEST_LINK, _STRONGEST_LINK)
    off = sparse.csr_matrix((-links / (1 - links**2), ends), covariance.shape)
    gains = np.tile(links**2 / (1 - links**2), 2)
    diagonal = 1.0 + np.bincount(np.r_[ends], gains, len(sizes))
    scale = sparse.diags(1 / spread)
    return scale @ (sparse.diags(diagonal) + off + off.T) @ scale
