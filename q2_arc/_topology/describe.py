"""A network's shape over the draws of its graph, beside that of random graphs."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from q2_arc._posterior import offers
from q2_arc._posterior.fit import Fit
from q2_arc._records.level import LEVEL, tail_of
from q2_arc._records.network import Network
from q2_arc._records.statistics import STATISTICS
from q2_arc._topology.graph import Graph, drawn_graphs
from q2_arc._topology.modules import ROLES, find_modules, role_of, stability, zi_pi
from q2_arc._topology.rewiring import rewired
from q2_arc._topology.robustness import at_random, hubs_first, robustness
from q2_arc._topology.statistics import statistics

# Five draws then lie beyond each end of a 95% interval.
MOST_DRAWS = 200
LOST = np.linspace(0, 1, 51)
ATTACKS = {"at random": at_random, "hubs first": hubs_first}
_SUMMARY = ("mean", "lower", "upper")
# The same posterior always gets the same description, and so needs no seed of its own.
_SEED = 0


@dataclass(frozen=True)
class Description:
    """All that describe-network shows.

    Attributes
    ----------
    statistics : DataFrame
        `topology`, with the row ``robustness_at_random``, and the value in the
        ``network`` of sure edges.
    curves : DataFrame
        The largest piece that is left, by ``order`` and share of the nodes ``lost``.
    modules, roles : DataFrame
        A row for each of the network's modules of two or more, and for each member.
    module_count : (3,) array
        The mean and interval of how many modules a draw puts those members in.
    """

    statistics: pd.DataFrame
    curves: pd.DataFrame
    modules: pd.DataFrame
    roles: pd.DataFrame
    module_count: np.ndarray
    draws: int


@dataclass(frozen=True)
class _Measured:
    """Of several graphs, along the first axis. ``values`` ends with R at random."""

    modules: list[np.ndarray]
    values: np.ndarray
    curves: np.ndarray


def graphs_of(fit: Fit) -> list[Graph]:
    found = offers.graphs(fit)
    return drawn_graphs(found.edges, found.partials, len(found.ids), MOST_DRAWS)


def topology(graphs: Sequence[Graph]) -> pd.DataFrame:
    """``STATISTICS`` in the drawn graphs, and in a random rewiring of each."""
    return _table(*_drawn_and_random(graphs)).loc[list(STATISTICS)]


def describe(graphs: Sequence[Graph], network: Network) -> Description:
    """``network`` holds the sure edges of the posterior that the graphs are from."""
    ids, edges = network.nodes.index, network.edges
    ends = ids.get_indexer(edges["source"]), ids.get_indexer(edges["target"])
    named = Graph(len(ids), *ends, edges["weight"].to_numpy(float))
    numbers = network.nodes["module"].to_numpy(int)
    drawn, random = _drawn_and_random(graphs)
    table = _table(drawn, random)
    own = _measure([named], [numbers], np.random.default_rng(_SEED))
    table.insert(0, "network", own.values[0])

    members = named.positive.linked
    found, module = np.unique(numbers[members], return_inverse=True)
    others = [other[members] for other in drawn.modules]
    jaccard, stays = stability(module, others)
    positive = named.positive
    inside = positive.first[numbers[positive.first] == numbers[positive.second]]
    modules = {
        "module": found,
        "features": np.bincount(module),
        "edges": np.bincount(numbers[inside], minlength=len(ids) + 1)[found],
        **_columns("stability", jaccard),
        "together": np.bincount(module, stays.mean(axis=0)) / np.bincount(module),
    }
    roles = _roles(named, numbers, graphs, drawn.modules).set_axis(ids[members])
    roles.insert(1, "module_chance", stays.mean(axis=0))
    counts = [np.sum(np.bincount(other[other >= 0]) > 1) for other in others]
    return Description(
        statistics=table,
        curves=_curves(drawn, random),
        modules=pd.DataFrame(modules),
        roles=roles,
        module_count=summarised(np.array(counts)),
        draws=len(graphs),
    )


def summarised(draws: np.ndarray) -> np.ndarray:
    """The mean and the interval along the first axis, of the draws that are not NaN."""
    if not draws.size:
        return np.empty((3, *draws.shape[1:]))
    tail = tail_of(LEVEL)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # NaN where every draw is NaN.
        mean = np.nanmean(draws, axis=0)
        lower, upper = np.nanquantile(draws, [tail, 1 - tail], axis=0)
    return np.array([mean, np.minimum(lower, mean), np.maximum(upper, mean)])


def _drawn_and_random(graphs: Sequence[Graph]) -> list[_Measured]:
    generator = np.random.default_rng(_SEED)
    return [
        _measure(some, [find_modules(graph, generator) for graph in some], generator)
        for some in (graphs, [rewired(graph, generator) for graph in graphs])
    ]


def _measure(
    graphs: Sequence[Graph], modules: list[np.ndarray], generator: np.random.Generator
) -> _Measured:
    values, curves = [], []
    for graph, own in zip(graphs, modules, strict=True):
        left = [attack(graph, generator) for attack in ATTACKS.values()]
        values.append([*statistics(graph, own, generator), robustness(left[0])])
        curves.append([np.interp(LOST, np.linspace(0, 1, len(c)), c) for c in left])
    return _Measured(modules, np.array(values), np.array(curves))


def _beside(drawn: np.ndarray, random: np.ndarray) -> dict[str, np.ndarray]:
    names = [*_SUMMARY, *(f"random_{name}" for name in _SUMMARY)]
    return dict(zip(names, [*summarised(drawn), *summarised(random)], strict=True))


def _table(drawn: _Measured, random: _Measured) -> pd.DataFrame:
    rows = pd.Index([*STATISTICS, "robustness_at_random"], name="statistic")
    return pd.DataFrame(_beside(drawn.values, random.values), rows)


def _curves(drawn: _Measured, random: _Measured) -> pd.DataFrame:
    rows = pd.MultiIndex.from_product([list(ATTACKS), LOST], names=["order", "lost"])
    columns = _beside(drawn.curves, random.curves)
    flat = {name: values.ravel() for name, values in columns.items()}
    return pd.DataFrame(flat, rows).reset_index()


def _columns(name: str, draws: np.ndarray) -> dict[str, np.ndarray]:
    names = name, f"{name}_lower", f"{name}_upper"
    return dict(zip(names, summarised(draws), strict=True))


def _roles(
    named: Graph,
    numbers: np.ndarray,
    graphs: Sequence[Graph],
    modules: Sequence[np.ndarray],
) -> pd.DataFrame:
    """Zi, Pi and the role are the network's. Each draw has modules of its own."""
    members = named.positive.linked
    zi, pi = zi_pi(named, numbers)[:, members]
    each = [zi_pi(*drawn)[:, members] for drawn in zip(graphs, modules, strict=True)]
    zis, pis = np.moveaxis(np.array(each), 1, 0)
    role, roles = role_of(zi, pi), role_of(zis, pis)
    return pd.DataFrame(
        {
            "module": numbers[members],
            "positive_edges": np.diff(named.positive.adjacency.indptr),
            "role": np.array(ROLES, object)[role],
            "role_chance": (roles == role).mean(axis=0),
            **_columns("zi", zis) | {"zi": zi},
            **_columns("pi", pis) | {"pi": pi},
            **{
                f"{name.replace(' ', '_')}_chance": (roles == r).mean(axis=0)
                for r, name in enumerate(ROLES)
            },
        }
    )
