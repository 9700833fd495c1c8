"""What the edges share: how many there are, their signs, and their strength.

    share of pairs with an edge ~ Beta(1, d / 2), of which Beta(2, 2) are positive
    log μ ~ N(log USUAL_STRENGTH, STRENGTH_SPREAD²), above LEAST_STRENGTH
    t_j ~ IG(SIZE_SHAPE, SIZE_SHAPE t⁰_j)

The prior is this one, and that of K given it, restricted to positive definite K as a
whole. So no update meets the chance of being positive definite.
"""

import math

import numpy as np

from q2_arc._models.network.edges import Graph, row_prior, slab_terms
from q2_arc._numerics.random.slice import draw_log_scale
from q2_arc._numerics.random.streams import gamma
from q2_arc._numerics.runtime.jit import leaf
from q2_arc._numerics.simd.vectors import aligned_zeros, padded

USUAL_STRENGTH, STRENGTH_SPREAD = 0.2, 0.35
# Below this, edges could multiply without the data telling.
LEAST_STRENGTH = 0.12
SIGN_SHAPE, SIZE_SHAPE = 2.0, 3.0
# A limit on t_j / t⁰_j, for features that the model can fit exactly.
MOST_SIZE = 1000.0


def new_graph(
    rng: np.random.Generator, usual_size: np.ndarray, freedom: float
) -> Graph:
    """A graph without edges, which expects from 0.2 to 6 for each feature."""
    features = len(usual_size)
    share = min(0.2 * 30 ** rng.random() / features, 0.5)
    graph = Graph(
        np.diag(usual_size),
        aligned_zeros(padded(features), padded(features)),
        usual_size.copy(),
        np.array([rng.uniform(LEAST_STRENGTH, 2 * USUAL_STRENGTH)]),
        np.array([share / 2, share / 2, 1 - share]),
        np.zeros((features, features), np.int8),
        freedom,
    )
    invert(graph)
    return graph


def invert(graph: Graph) -> None:
    """Work out Σ afresh, so that rounding errors cannot build up."""
    features = len(graph.size)
    graph.covariance[:] = 0.0
    graph.covariance[:features, :features] = np.linalg.inv(graph.precision)


@leaf
def update_sizes(stream: np.ndarray, graph: Graph, usual_size: np.ndarray) -> None:
    """Dividing t_j by s² changes K's prior as scaling K's row by s does."""
    for k in range(usual_size.size):
        exponent, square, linear = row_prior(graph, k)
        square += 2.0 * SIZE_SHAPE * usual_size[k] / graph.size[k]
        step = draw_log_scale(stream, 0.5, exponent + 2.0 * SIZE_SHAPE, square, linear)
        size = graph.size[k] * math.exp(-2.0 * step)
        if size < MOST_SIZE * usual_size[k]:
            graph.size[k] = size


@leaf
def update_slab(stream: np.ndarray, graph: Graph) -> None:
    """Draw the shares given the edges, and s in μ → μ / s."""
    features, strength = graph.size.size, graph.strength[0]
    count, balance, square, linear = 0.0, 0.0, 0.0, 0.0
    for k in range(features):
        exponent, own_square, own_linear = slab_terms(graph, k)
        count += 0.5 * exponent
        square += 0.5 * own_square
        linear += 0.5 * own_linear
        total = 0
        for sign in graph.signs[k]:
            total += sign
        balance += 0.5 * total
    pairs = 0.5 * features * (features - 1)
    linked, apart = (
        gamma(stream, 1.0 + count),
        gamma(stream, 0.5 * features + pairs - count),
    )
    up = gamma(stream, SIGN_SHAPE + 0.5 * (count + balance))
    down = gamma(stream, SIGN_SHAPE + 0.5 * (count - balance))
    share = linked / (linked + apart)
    graph.shares[0], graph.shares[1] = (
        share * up / (up + down),
        share * down / (up + down),
    )
    graph.shares[2] = 1.0 - share

    centre = math.log(strength / USUAL_STRENGTH)
    width = 1.0 / math.sqrt(count + 8.0)
    step = draw_log_scale(
        stream, width, count, square, linear, 0.0, STRENGTH_SPREAD**-2, centre
    )
    strength *= math.exp(-step)
    if strength > LEAST_STRENGTH:
        graph.strength[0] = strength
