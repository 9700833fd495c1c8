"""A network of the correlations whose signs can be trusted."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from q2_arc._records.correlation import (
    Correlation,
    Pairs,
    listed_pairs,
    lists_only_the_surest,
    long_frame,
    node_ids,
    values_at,
)

if TYPE_CHECKING:
    import networkx as nx

MAX_FALSE_SIGN_RATE = 0.05
MIN_CORRELATION = 0.1
THRESHOLDS = ("max_false_sign_rate", "min_correlation")


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """The record behind `q2_arc.Network`, which describes the fields.

    Every column of ``edges`` and ``nodes`` reaches every export.
    """

    edges: pd.DataFrame
    nodes: pd.DataFrame
    kind: str
    level: float
    max_false_sign_rate: float
    min_correlation: float
    warnings: tuple[str, ...] = ()


def check_threshold(name: str, value: float) -> None:
    if not 0 <= value <= 1:
        raise ValueError(f"{name} must be a number from 0 to 1, not {value!r}.")


def find_network(
    correlation: Correlation,
    max_false_sign_rate: float = MAX_FALSE_SIGN_RATE,
    min_correlation: float = MIN_CORRELATION,
) -> Network:
    """Link the pairs that ``kept_pairs`` keeps. Every feature is a node."""
    pairs = kept_pairs(correlation, max_false_sign_rate, min_correlation)
    ids = pd.Index(node_ids(correlation), dtype=object, name="feature-id")
    by_source = np.argsort(pairs[0], kind="stable")
    first, second = pairs[0][by_source], pairs[1][by_source]
    edges = long_frame(correlation, (first, second)).rename(columns={"mean": "weight"})
    nodes = pd.DataFrame({"module": modules(correlation, pairs)}, ids)
    if correlation.tables is not None:
        nodes["table"] = tables = correlation.tables.to_numpy()
        edges["source_table"], edges["target_table"] = tables[first], tables[second]
    if correlation.measured is not None:
        nodes["measured"] = correlation.measured.to_numpy()
    if correlation.centrality is not None:
        nodes["edges"] = np.bincount(np.r_[pairs], minlength=len(ids))
        nodes[list(correlation.centrality)] = correlation.centrality.to_numpy()
    return Network(
        edges=edges,
        nodes=nodes,
        kind=correlation.kind,
        level=correlation.level,
        max_false_sign_rate=max_false_sign_rate,
        min_correlation=min_correlation,
        warnings=(*correlation.warnings, *_cut_short(correlation, max_false_sign_rate)),
    )


def _cut_short(correlation: Correlation, rate: float) -> list[str]:
    """A warning if the list of pairs ends before the rate is spent."""
    listed = listed_pairs(correlation)
    if listed is None or not lists_only_the_surest(correlation):
        return []
    if not 0 < len(listed.first) == len(kept_pairs(correlation, rate, 0)[0]):
        return []
    return [
        f"This correlation lists only its {len(listed.first):,} surest pairs, and all "
        f"are within a false sign rate of {rate:g}, so the network may lack further "
        "edges. To see every pair, keep fewer features: raise min_prevalence."
    ]


def graph_attributes(found: Network) -> dict[str, Any]:
    """What describes the network as a whole."""
    numbers = {name: float(getattr(found, name)) for name in ("level", *THRESHOLDS)}
    return {"kind": found.kind, **numbers}


def as_graph(found: Network) -> "nx.Graph":
    """A graph with the frames' columns as attributes, and each ID as ``Feature``."""
    import networkx as nx  # Slow to load, and every qiime command reads our defaults.

    graph = nx.Graph(**graph_attributes(found))
    graph.add_nodes_from(
        (feature, {"Feature": feature} | _known(node))
        for feature, node in found.nodes.to_dict("index").items()
    )
    graph.add_edges_from(
        (edge.pop("source"), edge.pop("target"), _known(edge))
        for edge in found.edges.to_dict("records")
    )
    return graph


def _known(row: dict[str, Any]) -> dict[str, Any]:
    """GraphML has no blanks, so a missing value is an attribute left out."""
    return {name: value for name, value in row.items() if not pd.isna(value)}


def network(correlation: Correlation, *thresholds: float, **named: float) -> "nx.Graph":
    """The graph of ``find_network``."""
    return as_graph(find_network(correlation, *thresholds, **named))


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
    check_threshold("max_false_sign_rate", max_false_sign_rate)
    check_threshold("min_correlation", min_correlation)
    first, second = _eligible_pairs(correlation, min_correlation)
    risk = values_at(correlation, "lfsr", (first, second))
    strength = np.abs(values_at(correlation, "mean", (first, second)))
    order = np.lexsort((-strength, risk))
    kept = order[: count_within(risk[order], max_false_sign_rate)]
    return first[kept], second[kept]


def count_within(risks: np.ndarray, rate: float) -> int:
    """How many of these rising lfsr have a mean within the rate."""
    expected = np.cumsum(risks, dtype=np.float64)
    return int(np.count_nonzero(expected <= rate * np.arange(1, len(risks) + 1)))


def _eligible_pairs(correlation: Correlation, least: float) -> Pairs:
    def eligible(mean: np.ndarray, lfsr: np.ndarray) -> np.ndarray:
        return (np.abs(mean) >= least) & (mean != 0) & (lfsr < 0.5)

    listed = listed_pairs(correlation)
    if listed is None:
        square = eligible(correlation.mean.to_numpy(), correlation.lfsr.to_numpy())
        first, second = np.nonzero(np.triu(square, 1))
        return first, second
    chosen = eligible(listed.values["mean"], listed.values["lfsr"])
    return listed.first[chosen], listed.second[chosen]


def modules(correlation: Correlation, pairs: Pairs) -> np.ndarray:
    """Each feature's module among the positive edges, from 1 for the largest.

    A feature without a positive edge is a module of its own.
    """
    # It imports Numba, and every qiime command reads our defaults.
    from q2_arc._numerics.graphs.louvain import louvain

    weights = np.maximum(values_at(correlation, "mean", pairs), 0).astype(np.float64)
    size = len(node_ids(correlation))
    upper = sparse.csr_matrix((weights, pairs), shape=(size, size))
    upper.eliminate_zeros()
    labels = louvain(upper + upper.T, np.random.default_rng(0))
    _, first_member, sizes = np.unique(labels, return_index=True, return_counts=True)
    return np.argsort(np.lexsort((first_member, -sizes)))[labels] + 1
