"""Random graphs with given degrees (Maslov and Sneppen 2002)."""

import numpy as np

from q2_arc._topology.graph import Graph

# A link is then offered ten swaps on average, and one in 20,000 is offered none.
_SWAPS_A_LINK = 5


def rewired(graph: Graph, generator: np.random.Generator) -> Graph:
    """Swap the ends of links of one sign, so each node keeps its links of either sign.

    A swap that would make a loop or a double link is refused and still counted, which
    leaves every graph equally likely. NetworkX's version retries it, knows no signs,
    and fails on a graph that has no other wiring.
    """
    ends = list(zip(graph.first.tolist(), graph.second.tolist(), strict=True))
    held = {*ends, *((b, a) for a, b in ends)}
    for alike in map(np.flatnonzero, (graph.weights > 0, graph.weights < 0)):
        chosen = generator.choice(alike, (2, _SWAPS_A_LINK * len(alike)))
        turns = np.less(generator.random(chosen.shape[1]), 0.5)
        for i, j, turn in zip(*chosen.tolist(), turns.tolist(), strict=True):
            (a, b), (c, d) = ends[i], ends[j][::-1] if turn else ends[j]
            if a == d or c == b or (a, d) in held or (c, b) in held:
                continue
            held.difference_update(((a, b), (b, a), (c, d), (d, c)))
            held.update(((a, d), (d, a), (c, b), (b, c)))
            ends[i], ends[j] = (a, d), (c, b)
    first, second = np.array(ends, np.int64).reshape(-1, 2).T
    return Graph(graph.size, first, second, graph.weights)
