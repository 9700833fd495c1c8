"""A network of the correlations whose signs can be trusted."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from q2_arc._numerics.louvain import louvain
from q2_arc._results.correlation import Correlation

if TYPE_CHECKING:
    import networkx as nx

MAX_FALSE_SIGN_RATE = 0.05
MIN_CORRELATION = 0.1

Pairs = tuple[np.ndarray, np.ndarray]


def network(
    correlation: Correlation,
    max_false_sign_rate: float = MAX_FALSE_SIGN_RATE,
    min_correlation: float = MIN_CORRELATION,
) -> "nx.Graph":
    """Link the pairs that ``kept_pairs`` keeps. Every feature is a node.

    Nodes have ``Feature`` and ``module``. Edges have the signed ``weight``, its
    interval ``lower`` to ``upper``, and ``lfsr``.
    """
    import networkx as nx  # Slow to load, and every qiime command reads our defaults.

    pairs = kept_pairs(correlation, max_false_sign_rate, min_correlation)
    ids = list(correlation.mean.index)
    graph = nx.Graph(
        kind=correlation.kind,
        level=float(correlation.level),
        max_false_sign_rate=float(max_false_sign_rate),
        min_correlation=float(min_correlation),
    )
    for feature, module in zip(ids, modules(correlation, pairs).tolist(), strict=True):
        graph.add_node(feature, Feature=feature, module=module)
    frames = correlation.mean, correlation.lower, correlation.upper, correlation.lfsr
    columns = [*pairs, *(frame.to_numpy()[pairs] for frame in frames)]
    for first, second, weight, lower, upper, lfsr in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        graph.add_edge(
            ids[first], ids[second], weight=weight, lower=lower, upper=upper, lfsr=lfsr
        )
    return graph


def kept_pairs(
    correlation: Correlation,
    max_false_sign_rate: float = MAX_FALSE_SIGN_RATE,
    min_correlation: float = MIN_CORRELATION,
) -> Pairs:
    """The rows and columns of the edges, surest first.

    Notes
    -----
    The mean lfsr of a set of pairs is the expected share of wrong signs in it.
    Of the pairs with |r| ≥ ``min_correlation`` we keep the largest set whose
    mean is within the rate, taking the stronger pair on a tie. A sign that is
    no better than a coin toss is never kept, whatever room surer pairs leave.
    """
    for name, value in [
        ("max_false_sign_rate", max_false_sign_rate),
        ("min_correlation", min_correlation),
    ]:
        if not 0 <= value <= 1:
            raise ValueError(f"{name} must be a number from 0 to 1, not {value!r}.")
    strength = np.abs(correlation.mean.to_numpy())
    lfsr = correlation.lfsr.to_numpy()
    eligible = (strength >= min_correlation) & (strength > 0) & (lfsr < 0.5)
    first, second = np.nonzero(np.triu(eligible, 1))
    risk = lfsr[first, second]
    order = np.lexsort((-strength[first, second], risk))
    expected = np.cumsum(risk[order], dtype=np.float64)
    allowed = max_false_sign_rate * np.arange(1, len(order) + 1)
    kept = order[: np.count_nonzero(expected <= allowed)]
    return first[kept], second[kept]


def modules(correlation: Correlation, pairs: Pairs) -> np.ndarray:
    """Each feature's module among the positive edges, from 1 for the largest.

    A feature without a positive edge is a module of its own.
    """
    weights = np.maximum(correlation.mean.to_numpy()[pairs], 0).astype(np.float64)
    upper = sparse.csr_matrix((weights, pairs), shape=correlation.mean.shape)
    upper.eliminate_zeros()
    labels = louvain(upper + upper.T, np.random.default_rng(0))
    _, first_member, sizes = np.unique(labels, return_index=True, return_counts=True)
    return np.argsort(np.lexsort((first_member, -sizes)))[labels] + 1
