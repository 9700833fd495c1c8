"""One signed graph, and the graphs of a posterior's draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from q2_arc._posterior.centrality import LEAST_LINK


@dataclass(frozen=True, eq=False)
class Graph:
    """Links between ``first`` and ``second``, each given once, among ``size`` nodes.

    Most nodes of a large study have no link, so matrices hold the ``linked`` alone.
    """

    size: int
    first: np.ndarray
    second: np.ndarray
    weights: np.ndarray

    @cached_property
    def linked(self) -> np.ndarray:
        """The nodes that have a link, in order."""
        return np.unique(np.r_[self.first, self.second])

    @cached_property
    def adjacency(self) -> sparse.csr_matrix:
        return self.matrix(np.ones(len(self.weights)))

    @cached_property
    def positive(self) -> "Graph":
        return self.select(self.weights > 0)

    def select(self, links: np.ndarray) -> "Graph":
        return Graph(
            self.size, self.first[links], self.second[links], self.weights[links]
        )

    def matrix(self, values: np.ndarray) -> sparse.csr_matrix:
        """A value for each link, between the ``linked`` nodes, in both directions."""
        rows = np.searchsorted(self.linked, np.r_[self.first, self.second])
        cells = np.tile(values, 2).astype(float), (rows, np.roll(rows, len(values)))
        return sparse.csr_matrix(cells, (len(self.linked),) * 2)


def drawn_graphs(
    edges: Sequence[np.ndarray], partials: Sequence[np.ndarray], size: int, most: int
) -> list[Graph]:
    """At ``most`` so many draws, evenly spaced, less the weak links that come and go.

    A link counts if it reaches ``LEAST_LINK``, or if most draws have it. ``edges`` and
    ``partials`` are as `centralities` takes them.
    """
    spaced = np.linspace(0, len(edges) - 1, min(most, len(edges))).round().astype(int)
    draws = [
        (edges[t][edges[t] >= 0].astype(np.int64), partials[t][edges[t] >= 0])
        for t in spaced
    ]
    seen, times = np.unique(np.concatenate([p for p, _ in draws]), return_counts=True)
    usual = seen[times > len(draws) / 2]
    return [
        Graph(size, *np.divmod(pairs, size), values.astype(float)).select(
            (np.abs(values) >= LEAST_LINK) | np.isin(pairs, usual)
        )
        for pairs, values in draws
    ]
