"""Each node's regression on its neighbours, and the partial correlations that it gives.

A score is a noisy reading of its latent, so conditioning on it would leave part of
that neighbour's effect behind, and link the neighbour's neighbours. The regression is
therefore one with errors in variables (Fuller 1987): the noise is taken off the
diagonal of the neighbours' correlations.
"""

from typing import NamedTuple

import numpy as np

from q2_arc._models.scan.candidates import Around
from q2_arc._numerics.runtime.jit import inlined, leaf
from q2_arc._numerics.simd.vectors import BATCH, fma, load, store, times

MOST_NEIGHBOURS = 2 * BATCH
# Keeps the matrix positive definite where neighbours are all but copies.
_LEAST_PIVOT = 0.02


class Neighbours(NamedTuple):
    """One chain's graph. Each array has a row for each node.

    Attributes
    ----------
    nodes, places : integer arrays
        Its first ``counts`` neighbours, and their places among its slots.
    inverses : array
        Of its neighbours' corrected correlations.
    slopes, noise : arrays
        Its coefficients, and what was taken off each entry of that diagonal.
    """

    counts: np.ndarray
    nodes: np.ndarray
    places: np.ndarray
    inverses: np.ndarray
    slopes: np.ndarray
    noise: np.ndarray

    @classmethod
    def without_edges(cls, nodes: int) -> "Neighbours":
        shape = nodes, MOST_NEIGHBOURS
        return cls(
            np.zeros(nodes, np.int64),
            np.zeros(shape, np.uint32),
            np.zeros(shape, np.uint32),
            np.zeros((*shape, MOST_NEIGHBOURS), np.float32),
            np.zeros(shape, np.float32),
            np.zeros(shape, np.float32),
        )


@inlined
def _regress(
    around: Around, graph: Neighbours, node: int, slot: int, work: np.ndarray
) -> int:
    """Regress that candidate on the node's other neighbours.

    The rows of ``work`` get its correlations with them, and its coefficients, with
    zeros to the end of the batch. Returns its own place among the neighbours, or −1.
    """
    start, count, own = around.starts[node], graph.counts[node], -1
    first = around.corners[node] + (slot - start) * (around.starts[node + 1] - start)
    for a in range(count):
        work[0, a] = around.grams[np.uint64(first + graph.places[node, a])]
        if graph.places[node, a] == slot - start:
            own = a
    inverses, corner = graph.inverses, node * MOST_NEIGHBOURS**2
    for lane in range(0, min(count + 1, MOST_NEIGHBOURS), BATCH):
        if own >= 0:
            row = load(inverses, corner + own * MOST_NEIGHBOURS + lane)
            found = times(np.float32(-1) / inverses[node, own, own], row)
        else:
            found = times(np.float32(0), load(inverses, corner + lane))
            for b in range(count):
                row = load(inverses, corner + b * MOST_NEIGHBOURS + lane)
                found = fma(work[0, b], row, found)
        store(work, MOST_NEIGHBOURS + lane, found)
    return own


@leaf
def toggle(
    around: Around, graph: Neighbours, node: int, slot: int, work: np.ndarray
) -> None:
    """Add that candidate to the node's neighbours, or drop it: a rank-one change."""
    own, count = _regress(around, graph, node, slot, work), graph.counts[node]
    inverse, slopes = graph.inverses[node], graph.slopes[node]
    if own >= 0:
        weight, slope = -inverse[own, own], -slopes[own]
    else:
        pivot, covariance = 1.0, around.correlations[slot]
        for a in range(count):
            pivot -= work[1, a] * work[0, a]
            covariance -= slopes[a] * work[0, a]
        left = max(pivot - around.noise[around.partners[slot]], pivot / 2, _LEAST_PIVOT)
        graph.nodes[node, count] = around.partners[slot]
        graph.places[node, count] = slot - around.starts[node]
        graph.noise[node, count], work[1, count] = pivot - left, -1
        weight, slope = np.float32(1 / left), np.float32(covariance / left)
        count += 1
    for a in range(count):
        slopes[a] -= slope * work[1, a]
        for lane in range(0, count, BATCH):
            at, other = a * MOST_NEIGHBOURS + lane, load(work, MOST_NEIGHBOURS + lane)
            store(inverse, at, fma(weight * work[1, a], other, load(inverse, at)))
    if own >= 0:  # The last neighbour takes its place.
        count -= 1
        graph.nodes[node, own] = graph.nodes[node, count]
        graph.places[node, own] = graph.places[node, count]
        graph.noise[node, own], slopes[own] = graph.noise[node, count], slopes[count]
        slopes[count] = 0
        for a in range(count + 1):
            inverse[own, a], inverse[count, a] = inverse[count, a], 0
        for a in range(count):
            inverse[a, own], inverse[a, count] = inverse[a, count], 0
    graph.counts[node] = count


@inlined
def partial(
    around: Around, graph: Neighbours, node: int, slot: int, work: np.ndarray
) -> float:
    """The correlation of the node's and that candidate's residuals, given the rest."""
    covariance, first, second = around.correlations[slot], 1.0, 1.0
    if graph.counts[node] == 0:
        return covariance
    own = _regress(around, graph, node, slot, work)
    lost = graph.slopes[node, own] if own >= 0 else np.float32(0)
    for a in range(graph.counts[node]):
        if a != own:
            shared, other, noise = work[0, a], work[1, a], graph.noise[node, a]
            slope = graph.slopes[node, a] + other * lost
            with_node = around.correlations[around.starts[node] + graph.places[node, a]]
            covariance -= slope * shared
            first += slope * (slope * noise - with_node)
            second += other * (other * noise - shared)
    return covariance / np.sqrt(max(first, 1e-4) * max(second, 1e-4))


@inlined
def has_detour(graph: Neighbours, j: int, k: int, marks: np.ndarray) -> bool:
    """Whether a path of two or three edges joins them. ``marks`` is left all False."""
    if graph.counts[j] == 0 or graph.counts[k] == 0:
        return False
    found = False
    for a in range(graph.counts[j]):
        marks[graph.nodes[j, a]] = True
    marks[k] = False
    for a in range(graph.counts[k]):
        step = graph.nodes[k, a]
        if step != j and not found:
            found = marks[step]
            for b in range(graph.counts[step]):
                found |= marks[graph.nodes[step, b]]
    for a in range(graph.counts[j]):
        marks[graph.nodes[j, a]] = False
    return found
