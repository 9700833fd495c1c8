"""K's columns, against a scan that integrates each candidate set of weights afresh."""

import copy

import numpy as np
import pytest
from scipy import special

from q2_arc._models.network import edges as _edges
from q2_arc._models.network.edges import NEGATIVE, POSITIVE, SLAB_SPREAD
from q2_arc._models.network.graph import invert
from q2_arc._numerics.linalg import deferred
from q2_arc._numerics.random.truncated_normal import fill_uniform
from tests.models.network.wide import FEATURES, SAMPLES, assert_inverse, wide
from tests.models.planting import Fault, trials
from tests.models.wide import Replay

pytestmark = pytest.mark.slow


class Column:
    """Column j of ``graph``. A set of edges is a list of (neighbour, sign)."""

    def __init__(self, graph, scatter, j):
        self.graph, self.scatter, self.j = graph, scatter[j].astype(float), j
        self.others = np.delete(np.arange(FEATURES), j)
        self.q, rest = np.zeros_like(graph.precision), np.ix_(self.others, self.others)
        self.q[rest] = np.linalg.inv(graph.precision[rest])
        self.rate = self.scatter[j] / 2 + (graph.freedom / 2 + 1) / graph.size[j]
        self.edges = [(k, graph.signs[j, k]) for k in np.flatnonzero(graph.signs[j])]

    def posterior(self, edges):
        """The weights' mean and covariance, and the edges' log odds against none.

        That is the weights' prior over their posterior at 0, where the likelihood is 1.
        """
        graph, (k, signs) = self.graph, np.array(edges, int).reshape(-1, 2).T
        unit = graph.strength * np.sqrt(graph.size[k] * graph.size[self.j])
        centre, variance = -signs * unit, (SLAB_SPREAD * unit) ** 2
        precision = 2 * self.rate * self.q[np.ix_(k, k)] + np.diag(1 / variance)
        covariance = np.linalg.inv(precision)
        mean = covariance @ (centre / variance - self.scatter[k])
        prior = -np.sum(np.log(variance) + centre**2 / variance) / 2
        posterior = (np.linalg.slogdet(precision)[1] - mean @ precision @ mean) / 2
        shares = graph.shares[np.where(signs > 0, POSITIVE, NEGATIVE)] / graph.shares[2]
        return mean, covariance, np.log(shares).sum() + prior - posterior

    def without(self, k):
        """The other edges, of which the last takes the place of k's."""
        return [self.edges[-1] if e[0] == k else e for e in self.edges][
            : len(self.edges) - (k in dict(self.edges))
        ]

    def scan(self, replay, tally):
        uniforms = np.empty(FEATURES, np.float32)
        fill_uniform(replay.stream, np.empty((FEATURES + 1) // 2, np.uint64), uniforms)
        for k in self.others:
            rest = self.without(k)
            sets = [*rest, (k, 1)], [*rest, (k, -1)], rest
            means, covariances, odds = zip(*map(self.posterior, sets), strict=True)
            chances = special.softmax(odds)
            for slab in (0, 1):
                t = means[slab][-1] / covariances[slab][-1, -1] ** 0.5
                tally[[POSITIVE, NEGATIVE], k] += chances[slab] * special.ndtr([-t, t])
            chosen = sets[np.searchsorted(np.cumsum(chances), uniforms[k])]
            if set(chosen) != set(self.edges):
                self.edges = chosen

    def relocate(self, replay):
        rest = self.without(self.edges[int(replay.uniform() * len(self.edges))][0])
        free = [k for k in self.others if k not in dict(rest)]
        sets = [[*rest, (k, sign)] for sign in (1, -1) for k in free]
        chances = special.softmax([self.posterior(edges)[2] for edges in sets])
        self.edges = sets[np.searchsorted(np.cumsum(chances), replay.uniform())]

    def draw_weights(self, replay):
        graph, j, column = self.graph, self.j, np.zeros(FEATURES)
        free = replay.gamma((SAMPLES + graph.freedom) / 2 + 1) / self.rate
        mean, covariance, _ = self.posterior(self.edges)
        k, signs = np.array(self.edges, int).reshape(-1, 2).T
        column[k] = mean + np.linalg.cholesky(covariance) @ replay.normal(len(k))
        column[j] = free + column @ self.q @ column
        graph.precision[j] = graph.precision[:, j] = column
        graph.signs[j] = graph.signs[:, j] = 0
        graph.signs[j, k] = graph.signs[k, j] = signs


def scanned(graph, scatter, stream):
    graph, replay = copy.deepcopy(graph), Replay(stream)
    tally = np.zeros((2, FEATURES, FEATURES))
    for j in range(FEATURES):
        column = Column(graph, scatter, j)
        column.scan(replay, tally[:, j])
        if column.edges:
            column.relocate(replay)
        column.draw_weights(replay)
    return graph, tally


REFERENCES = {}


@trials(
    ["log coupled", "coupled"],
    Fault(_edges.update_edges, "(graph.freedom + 2.0)", "(graph.freedom + 1.0)"),
    Fault(_edges.update_edges, "graph.freedom) + 1.0", "graph.freedom) + 0.5"),
    Fault(_edges.update_edges, "if count or was:", "if count:"),
    Fault(_edges.update_edges, "j, 1.0 / free)", "j, covariance.diagonal[j])"),
    Fault(_edges.update_edges, "deferred.flush(covariance)", "pass"),
    Fault(_edges._start, " - without * own[k] * own[k]", ""),
    Fault(_edges._prior_odds, " - math.log(graph.shares[2])", ""),
    Fault(_edges._prior_odds, "shares[NEGATIVE]", "shares[POSITIVE]"),
    Fault(_edges._scan, "column, start, stop, count)", "column, first, stop, count)"),
    Fault(_edges._scan, "stop = k + 1", "pass"),
    Fault(_edges._tally, "downs[k] - crossed", "downs[k]"),
    Fault(_edges._relocate, "int(uniform(stream) * count)", "int(uniform(stream))"),
    Fault(_edges._set_column, "+= weights[a] *", "+= 0.99 * weights[a] *"),
)
def test_each_edge_weight_and_tallied_chance_is_the_dense_one(trial):
    chain = wide(trial.options)
    graph, residual = chain.graph, chain.hidden.residual
    # Two features become noise so wide that the first loses its links, and the second,
    # which starts with none, gains none.
    residual[[0, 21]] = np.random.default_rng(2).normal(0, 1000, (2, SAMPLES))
    for matrix in (graph.precision, graph.signs):
        matrix[[0, 21]] = matrix[:, [0, 21]] = 0
    graph.precision[0, 0], graph.precision[21, 21] = 1.0, 1e-6
    graph.precision[0, 1] = graph.precision[1, 0] = -0.05
    graph.signs[0, 1] = graph.signs[1, 0] = 1
    invert(graph)
    scatter, tally = residual @ residual.T, np.ones((2, FEATURES, FEATURES))
    if trial.options not in REFERENCES:
        REFERENCES[trial.options] = scanned(graph, scatter, chain.stream)
    expected, chances = REFERENCES[trial.options]
    degrees = np.count_nonzero(expected.signs, axis=1)
    assert degrees[0] == degrees[21] == 0
    assert degrees.max() > 2
    assert np.count_nonzero(degrees) > deferred._MOST_WAITING
    with trial.running():
        _edges.update_edges(chain.stream, graph, scatter, SAMPLES, tally)
        np.testing.assert_array_equal(graph.signs, expected.signs)
        np.testing.assert_allclose(graph.precision, expected.precision, rtol=1e-6)
        np.testing.assert_allclose(tally - 1, chances, rtol=5e-4, atol=1e-6)
        assert_inverse(graph)
