"""Places for the nodes of a graph, in which an edge is about 1 long.

Each connected piece is laid out by stress, so that distances on paper follow those
along the edges: by stochastic gradient descent, and from pivots if it is large (Zheng,
Pawar and Goodman 2019). Nodes are then moved off one another, and off edges.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from q2_arc._numerics.runtime.jit import kernel

# The paper's schedule and number of pivots.
_ROUNDS, _LAST_STEP, _PIVOTS = 30, 0.05, 200
_MOST_FOR_ALL_PAIRS = 600
_NODE_ROOM, _EDGE_ROOM = 0.6, 0.25  # From a node to another, and to another's edge.
_NUDGES = 40
_SMALL, _SMALL_EDGE = 5, 0.7  # Pieces of so few nodes are plain with shorter edges.
_ROOMY = 50  # Past so many nodes, a piece's middle is crowded and its fringe is not.


@dataclass(frozen=True)
class Layout:
    """Each node's place within its piece, and the pieces' nodes, largest first."""

    points: np.ndarray
    pieces: list[np.ndarray]


def lay_out(
    size: int,
    first: np.ndarray,
    second: np.ndarray,
    lengths: np.ndarray,
    generator: np.random.Generator,
) -> Layout:
    graph = sparse.csr_matrix((lengths, (first, second)), shape=(size, size))
    graph = graph.maximum(graph.T)
    piece_of = csgraph.connected_components(graph, directed=False)[1]
    ends = np.cumsum(np.bincount(piece_of))
    pieces = np.split(np.argsort(piece_of, kind="stable"), ends[:-1])
    pieces.sort(key=len, reverse=True)
    points, left = np.zeros((size, 2)), 0.0
    for piece in pieces:
        if len(piece) <= 2:
            own = np.c_[np.zeros(len(piece)), np.arange(len(piece))]
        else:
            own = _by_stress(graph[piece][:, piece], generator)
        own = own * (_SMALL_EDGE if len(piece) <= _SMALL else 1)
        # In a row and well apart, so that all can be tidied at once.
        points[piece] = own - own.min(axis=0) + [left, 0]
        left = points[piece, 0].max() + 10
    _make_room(points, first, second)
    for piece in pieces:
        points[piece] = _turned(points[piece])
    return Layout(points, pieces)


def _by_stress(graph: sparse.csr_matrix, generator: np.random.Generator) -> np.ndarray:
    size = graph.shape[0]
    terms = (
        _all_pairs(graph) if size <= _MOST_FOR_ALL_PAIRS else _pivots(graph, generator)
    )
    terms = generator.permutation(terms)
    points = generator.random((size, 2))
    for step in np.geomspace(terms[:, 2].max() ** 2, _LAST_STEP, _ROUNDS):
        _descend(points, terms, step)
    if size > _ROOMY:
        points -= np.median(points, axis=0)
        radius = np.linalg.norm(points, axis=1, keepdims=True) + 1e-9
        # Distances from the middle grow more slowly than they did, beyond the median.
        points *= 1.2 * np.maximum(radius / np.median(radius), 0.5) ** -0.3
    # A crowded piece grows until a disc of its spread has room for every node.
    spread = np.sqrt(points.var(axis=0).sum())
    return points * max(1, 0.55 * _NODE_ROOM * np.sqrt(size) / spread)


def _all_pairs(graph: sparse.csr_matrix) -> np.ndarray:
    """A term is two nodes, their distance, and the weight that moves each."""
    first, second = np.triu_indices(graph.shape[0], 1)
    apart = csgraph.dijkstra(graph)[first, second]
    return np.c_[first, second, apart, apart**-2, apart**-2]


def _pivots(graph: sparse.csr_matrix, generator: np.random.Generator) -> np.ndarray:
    """Terms for near nodes, and for pivots that each stand for a share of the rest."""
    size = graph.shape[0]
    pivots = generator.choice(size, _PIVOTS, replace=False)
    far = csgraph.dijkstra(graph, indices=pivots)
    pivot, node = np.nonzero(far)
    apart = far[pivot, node]
    # A pivot stands for its region only as seen from afar.
    share = np.clip(apart / np.median(apart), 0, 1) ** 2 * (size / _PIVOTS - 1) + 1
    edges = graph.tocoo()
    # Each edge and a random further one make a path of two, which keeps leaves apart.
    start = np.tile(np.arange(edges.nnz), 4)
    middle = edges.col[start]
    onward = graph.indptr[middle] + generator.integers(np.diff(graph.indptr)[middle])
    paths = np.c_[
        edges.row[start], graph.indices[onward], edges.data[start] + graph.data[onward]
    ]
    near = np.r_[np.c_[edges.row, edges.col, edges.data], paths]
    near = near[near[:, 0] < near[:, 1]]
    places = near[:, 0] * size + near[:, 1]
    near = near[np.unique(places, return_index=True)[1]]  # An edge before a path.
    return np.r_[
        np.c_[node, pivots[pivot], apart, share / apart**2, np.zeros_like(apart)],
        np.c_[near, near[:, 2] ** -2, near[:, 2] ** -2],
    ]


@kernel
def _descend(points: np.ndarray, terms: np.ndarray, step: float) -> None:
    for term in range(len(terms)):
        a, b = int(terms[term, 0]), int(terms[term, 1])
        dx, dy = points[a, 0] - points[b, 0], points[a, 1] - points[b, 1]
        excess = (1 - terms[term, 2] / (np.sqrt(dx * dx + dy * dy) + 1e-9)) / 2
        first = excess * min(1.0, step * terms[term, 3])
        second = excess * min(1.0, step * terms[term, 4])
        points[a, 0] -= first * dx
        points[a, 1] -= first * dy
        points[b, 0] += second * dx
        points[b, 1] += second * dy


def _make_room(points: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    """Push nodes off each other and off short edges. A long one cannot be dodged."""
    for nudge in range(_NUDGES):
        tree = cKDTree(points)
        a, b = tree.query_pairs(_NODE_ROOM, output_type="ndarray").T
        push = _push(points[a] - points[b], _NODE_ROOM)
        nodes, pushes = [a, b], [push, -push]
        if (
            nudge < 0.8 * _NUDGES
        ):  # The last nudges settle the nodes, which matter more.
            node, start, end, off = _beside_edges(tree, first, second)
            push = _push(off, _EDGE_ROOM)
            nodes += [node, start, end]
            pushes += [push, -push / 2, -push / 2]
        moved, by = np.concatenate(nodes), np.concatenate(pushes)
        if not len(moved):
            return
        np.add.at(points, moved, by / np.sqrt(np.bincount(moved))[moved, None])


def _push(apart: np.ndarray, room: float) -> np.ndarray:
    """Half of what is lacking, and a little more so that the nudges end."""
    length = np.linalg.norm(apart, axis=1, keepdims=True) + 1e-9
    return apart / length * (1.05 * room - length) / 2


def _beside_edges(
    tree: cKDTree, first: np.ndarray, second: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Nodes too near the middle stretch of an edge, its ends, and their offsets."""
    points = tree.data
    middles = cKDTree((points[first] + points[second]) / 2)
    near = middles.sparse_distance_matrix(tree, 1.5, output_type="ndarray")
    node, start, end = near["j"], first[near["i"]], second[near["i"]]
    along, offset = points[end] - points[start], points[node] - points[start]
    share = (offset * along).sum(axis=1) / ((along**2).sum(axis=1) + 1e-9)
    off = offset - share[:, None] * along
    close = (share > 0.01) & (share < 0.99) & ((off**2).sum(axis=1) < _EDGE_ROOM**2)
    return node[close], start[close], end[close], off[close]


def _turned(points: np.ndarray) -> np.ndarray:
    """Lying down, from (0, 0). A small piece stands, since names run across."""
    if len(points) > 1:
        centred = points - points.mean(axis=0)
        (xx, xy), (_, yy) = centred.T @ centred
        angle = np.arctan2(2 * xy, xx - yy) / 2
        angle += np.pi / 2 * (len(points) <= _SMALL)
        points = centred @ [
            [np.cos(angle), -np.sin(angle)],
            [np.sin(angle), np.cos(angle)],
        ]
    return points - points.min(axis=0)
