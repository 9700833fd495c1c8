"""The factors: gradients that were not measured, beside the edges."""

import math

import numpy as np

from q2_arc._models.network.cells import Hidden
from q2_arc._models.network.edges import Graph
from q2_arc._models.regression.regression import Regression

MOMENTUM = 0.7


def draw_factors(
    rng: np.random.Generator, hidden: Hidden, graph: Graph, regression: Regression
) -> None:
    """Draw every f_i given x_i. All share the precision I + Λ′KΛ."""
    loadings, factors = (
        regression.theta[:, : regression.rank],
        regression.scores[:, : regression.rank],
    )
    weighted = graph.precision @ loadings
    root = np.linalg.inv(
        np.linalg.cholesky(loadings.T @ weighted + np.eye(regression.rank))
    )
    pull = (
        (weighted.T.astype(np.float32) @ hidden.residual).T
        + regression.factor_means
        - factors
    )
    noise = math.sqrt(1 - MOMENTUM**2) * rng.standard_normal(factors.shape)
    step = ((1 + MOMENTUM) * pull @ root.T + noise) @ root
    factors += step
    hidden.residual[:] -= loadings.astype(np.float32) @ step.T.astype(np.float32)


def supported_rank(
    factors: np.ndarray, loadings: np.ndarray, variance: np.ndarray
) -> int:
    """How many factors stand twice as high as noise can (Baik et al. 2005).

    A weaker one would only stand in for a few edges. ``variance`` is Σ's diagonal.
    """
    samples, features = len(factors), len(loadings)
    triangle = np.linalg.qr(factors - factors.mean(axis=0))[1] / math.sqrt(samples)
    standard = loadings @ triangle.T / np.sqrt(variance)[:, None]
    strengths = np.linalg.svd(standard, compute_uv=False) ** 2
    return int(np.sum(strengths > 2 * math.sqrt(features / samples)))
