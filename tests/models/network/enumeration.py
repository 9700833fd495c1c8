"""The posterior of K on four features, by weighing all 64 graphs.

A graph's marginal likelihood is estimated by importance sampling, with K and every
hyperparameter drawn afresh. Nothing here uses a column's conditional.
"""

import itertools
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import special, stats

from q2_arc._models.network import graph as _graph
from q2_arc._models.network import sampler as _sampler
from q2_arc._models.network.edges import SLAB_SPREAD, update_edges
from q2_arc._models.network.kept import GRAPH
from q2_arc._models.network.sampler import Direct
from q2_arc._models.network.start import new_problem
from q2_arc._settings import DirectSettings
from q2_arc._study.prepare import prepare
from tests.models.planting import Fault

SAMPLES, FEATURES = 30, 4
FIRST, SECOND = np.triu_indices(FEATURES, 1)
GRAPHS = np.array(list(itertools.product([0, 1], repeat=len(FIRST))))[:, ::-1]
USUAL_SIZE = np.array([0.5, 1.0, 0.7, 1.2])
# The partial correlations in the residuals: from plain to absent, and of both signs.
PARTIALS = np.array([0.5, -0.35, 0.0, 0.25, 0.4, -0.1])


def residuals():
    """They have exactly those partial correlations."""
    precision = np.eye(FEATURES)
    precision[FIRST, SECOND] = precision[SECOND, FIRST] = -PARTIALS
    axes = np.linalg.qr(np.random.default_rng(0).standard_normal((SAMPLES, FEATURES)))[
        0
    ]
    return np.linalg.cholesky(SAMPLES * np.linalg.inv(precision)) @ axes.T


def new_chain(seed):
    rng = np.random.default_rng(seed)
    table = (
        pd.DataFrame(rng.lognormal(size=(SAMPLES, FEATURES)))
        .rename(str)
        .rename(columns=str)
    )
    problem = new_problem(prepare(table, None, DirectSettings()), 0.5, False)
    chain = Direct(rng, replace(problem, usual_size=USUAL_SIZE), 0)
    chain.hidden.residual[:], chain.linking = residuals(), True
    return chain


def sampled(sweeps, seed=0):
    """What a chain keeps, when all but the graph is held fixed."""
    chain, value = new_chain(seed), {kept.name: kept.value for kept in GRAPH.kept}
    partials, shared = np.zeros((sweeps, FEATURES**2)), np.empty((sweeps, 2))
    for sweep in range(-100, sweeps):
        chain.sweeps, chain.warming = sweep, sweep < 0
        chain.update_graph()
        if sweep >= 0:
            partials[sweep, value["edges"](chain)] = value["partials"](chain)
            shared[sweep] = value["edge_share"](chain), chain.graph.strength[0]
    partials = partials[:, FIRST * FEATURES + SECOND]
    graphs = (partials != 0) @ 2 ** np.arange(len(FIRST))
    return {
        "tallied chances": value["chances"](chain),
        "drawn chances": np.mean([partials > 0, partials < 0], axis=1),
        "graphs": np.bincount(graphs, minlength=len(GRAPHS)) / sweeps,
        "mean": partials.mean(axis=0),
        "root mean square": np.sqrt(np.mean(partials**2, axis=0)),
        "share and strength": shared.mean(axis=0),
    }


class Points:
    """Quasi-random draws, which every graph shares."""

    def __init__(self, count, freedom, seed):
        uniforms = stats.qmc.Sobol(2 + 2 * FEATURES + len(FIRST), seed=seed).random(
            count
        )
        strength, up, gammas, rest = np.split(
            uniforms + 2.0**-32, [1, 2, 2 + FEATURES], 1
        )
        self.half, self.shape = freedom / 2, freedom / 2 + 1 + _graph.SIZE_SHAPE
        self.strength = stats.lognorm.ppf(
            strength, _graph.STRENGTH_SPREAD, 0, _graph.USUAL_STRENGTH
        )
        self.up = stats.beta.ppf(up, _graph.SIGN_SHAPE, _graph.SIGN_SHAPE)
        self.gammas, self.normals = (
            stats.gamma.ppf(gammas, self.shape),
            special.ndtri(rest),
        )

    def log_density(self, linked, values):
        """Of the graph and the data, and of log K_jj and the partial correlations.

        t is drawn from its prior given K_jj, so K_jj's has t integrated out.
        """
        j, k, edges = FIRST[linked], SECOND[linked], linked.sum()
        diagonal, partials = np.exp(values[:, :FEATURES]), values[:, FEATURES:]
        rate = (self.half + 1) * diagonal + _graph.SIZE_SHAPE * USUAL_SIZE
        total = np.sum(np.log(diagonal) - self.shape * np.log(rate), axis=1)
        total += special.betaln(1 + edges, FEATURES / 2 + len(FIRST) - edges)

        size, roots = rate / self.gammas, np.sqrt(diagonal[:, j] * diagonal[:, k])
        unit = self.strength * np.sqrt(size[:, j] * size[:, k]) / roots
        up, down = (
            stats.norm.logpdf(partials, sign * unit, SLAB_SPREAD * unit)
            for sign in (1, -1)
        )
        total += np.logaddexp(np.log(self.up) + up, np.log1p(-self.up) + down).sum(
            axis=1
        )

        precision = diagonal[:, None] * np.eye(FEATURES)
        precision[:, j, k] = precision[:, k, j] = -partials * roots
        minors = np.array(
            [np.linalg.det(precision[:, :m, :m]) for m in range(2, FEATURES + 1)]
        )
        total += (SAMPLES / 2 + self.half) * np.log(np.abs(minors[-1]))
        total -= np.tensordot(precision, residuals() @ residuals().T) / 2
        allowed = np.all(minors > 0, axis=0) & (
            self.strength[:, 0] > _graph.LEAST_STRENGTH
        )
        allowed &= np.all(size < _graph.MOST_SIZE * USUAL_SIZE, axis=1)
        return np.where(allowed, total, -np.inf)

    def weighted(self, linked, mean, root):
        """Draws from that normal, and their log weights."""
        normals = self.normals[:, : len(mean)]
        values = mean + normals @ root.T
        proposal = (
            stats.norm.logpdf(normals).sum(axis=1) - np.log(root.diagonal()).sum()
        )
        return values, self.log_density(linked, values) - proposal


def proposal(pilot, linked):
    """The mean and root of a normal a little wider than the graph's posterior."""
    mean = np.append(-np.log(np.mean(residuals() ** 2, axis=1)), PARTIALS[linked] / 2)
    root = np.diag(np.where(np.arange(len(mean)) < FEATURES, 0.35, 0.2))
    for _ in range(2):
        values, weights = pilot.weighted(linked, mean, root)
        shares = special.softmax(weights)
        mean = shares @ values
        root = 1.2 * np.linalg.cholesky(np.cov(values.T, aweights=shares))
    return mean, root


def enumerated(count, seed=0):
    """What `sampled` estimates, from this many draws under each graph."""
    freedom, evidence, means = new_chain(0).graph.freedom, [], []
    pilot, points = Points(2**11, freedom, seed + 1000), Points(count, freedom, seed)
    for linked in GRAPHS.astype(bool):
        drawn, weights = points.weighted(linked, *proposal(pilot, linked))
        partials = np.zeros((count, len(FIRST)))
        partials[:, linked] = drawn[:, FEATURES:]
        evidence.append(special.logsumexp(weights))
        values = [partials > 0, partials < 0, partials, partials**2, points.strength]
        means.append(special.softmax(weights) @ np.hstack(values))
    chances = special.softmax(evidence)
    overall = chances @ np.array(means)
    up, down, mean, square = overall[:-1].reshape(4, -1)
    share = chances @ (1 + GRAPHS.sum(axis=1)) / (1 + FEATURES / 2 + len(FIRST))
    return {
        "tallied chances": np.array([up, down]),
        "drawn chances": np.array([up, down]),
        "graphs": chances,
        "mean": mean,
        "root mean square": np.sqrt(square),
        "share and strength": np.array([share, overall[-1]]),
    }


def gaps(ours, theirs):
    return {name: np.abs(ours[name] - theirs[name]).max() for name in theirs}


FAULTS = {
    "share of edges": Fault(_graph.update_slab, "1.0 + count", "1.5 + count"),
    "signs": Fault(_graph.update_slab, "balance += 0.5", "balance -= 0.5"),
    "diagonal of K": Fault(update_edges, "graph.freedom) + 1.0", "graph.freedom)"),
}


def planted(name):
    """That update alone runs as Python, with its fault."""
    fault = FAULTS[name]
    return patch.object(_sampler, fault.function.__name__, fault.planted())
