"""Each node's regression on its neighbours, and the partial correlations that it gives.

A score is a noisy reading of its latent, so conditioning on it would leave part of
that neighbour's effect behind, and link the neighbour's neighbours. The regression is
therefore one with errors in variables (Fuller 1987): the noise is taken off the
diagonal of the neighbours' correlations.
"""

from typing import NamedTuple

import numpy as np

from q2_arc._models.scan.candidates import Around
from q2_arc._numerics.runtime.jit import leaf

MOST_NEIGHBOURS = 24
# Keeps the matrix positive definite where neighbours are all but copies.
_LEAST_PIVOT = 0.02


class Neighbours(NamedTuple):
    """One chain's graph. A node's neighbours are held by their places in its slots.

    Attributes
    ----------
    inverses : array
        Each row begins with the inverse of that node's corrected matrix.
    slopes, noise : (nodes, MOST_NEIGHBOURS) arrays
        The regression's coefficients, and what was taken off each diagonal entry.
    """

    counts: np.ndarray
    members: np.ndarray
    inverses: np.ndarray
    slopes: np.ndarray
    noise: np.ndarray

    @classmethod
    def without_edges(cls, nodes: int) -> "Neighbours":
        shape = nodes, MOST_NEIGHBOURS
        return cls(
            np.zeros(nodes, np.int64),
            np.zeros(shape, np.int64),
            np.zeros((nodes, MOST_NEIGHBOURS**2), np.float32),
            np.zeros(shape),
            np.zeros(shape),
        )


@leaf
def toggle(
    around: Around, graph: Neighbours, node: int, slot: int, work: np.ndarray
) -> None:
    """Make that candidate a neighbour of the node, or cease to, and refit the node."""
    start, members, count = around.starts[node], graph.members[node], graph.counts[node]
    size, at = around.starts[node + 1] - start, 0
    while at < count and members[at] != slot - start:
        at += 1
    if at < count:
        count -= 1
        members[at] = members[count]
    else:
        members[count] = slot - start
        count += 1
    graph.counts[node] = count
    inverse, corner = graph.inverses[node], around.corners[node]
    # The inverse grows by a row and a column for each neighbour.
    for a in range(count):
        row, pivot = corner + members[a] * size, 1.0
        for b in range(a):
            total = 0.0
            for c in range(a):
                total += inverse[b * count + c] * around.grams[row + members[c]]
            work[b] = total
            pivot -= total * around.grams[row + members[b]]
        noise = around.noise[around.partners[start + members[a]]]
        left = max(pivot - noise, max(pivot / 2, _LEAST_PIVOT))
        graph.noise[node, a] = pivot - left
        for b in range(a):
            for c in range(a):
                inverse[b * count + c] += work[b] * work[c] / left
            inverse[a * count + b] = inverse[b * count + a] = -work[b] / left
        inverse[a * count + a] = 1 / left
    for a in range(count):
        total = 0.0
        for b in range(count):
            total += inverse[a * count + b] * around.correlations[start + members[b]]
        graph.slopes[node, a] = total


@leaf
def partial(around: Around, graph: Neighbours, node: int, slot: int) -> float:
    """The correlation of the node's and that candidate's residuals, given the rest."""
    start, members, count = around.starts[node], graph.members[node], graph.counts[node]
    inverse, own = graph.inverses[node], -1
    row = around.corners[node] + (slot - start) * (around.starts[node + 1] - start)
    for a in range(count):
        if members[a] == slot - start:
            own = a
    covariance, first, second = around.correlations[slot], 1.0, 1.0
    for a in range(count):
        if a == own:
            continue
        slope, other = graph.slopes[node, a], 0.0
        if own >= 0:  # whose row and column are taken out of the inverse
            other = -inverse[own * count + a] / inverse[own * count + own]
            slope += other * graph.slopes[node, own]
        else:
            for b in range(count):
                other += inverse[a * count + b] * around.grams[row + members[b]]
        shared, noise = around.grams[row + members[a]], graph.noise[node, a]
        covariance -= slope * shared
        first += slope * (slope * noise - around.correlations[start + members[a]])
        second += other * (other * noise - shared)
    return covariance / np.sqrt(max(first, 1e-4) * max(second, 1e-4))


@leaf
def has_detour(
    around: Around, graph: Neighbours, j: int, k: int, marks: np.ndarray
) -> bool:
    """Whether a path of two or three edges joins them. ``marks`` is left all False."""
    if graph.counts[j] == 0 or graph.counts[k] == 0:
        return False
    found = False
    for a in range(graph.counts[j]):
        marks[around.partners[around.starts[j] + graph.members[j, a]]] = True
    marks[k] = False
    for a in range(graph.counts[k]):
        step = around.partners[around.starts[k] + graph.members[k, a]]
        if step != j and not found:
            found = marks[step]
            for b in range(graph.counts[step]):
                found |= marks[
                    around.partners[around.starts[step] + graph.members[step, b]]
                ]
    for a in range(graph.counts[j]):
        marks[around.partners[around.starts[j] + graph.members[j, a]]] = False
    return found
