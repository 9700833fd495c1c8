"""Chains large enough for every vector path, and the model's density in plain NumPy.

Cells are in single precision, so they agree with a reference to about `CELLS`.
"""

import copy
import functools

import numpy as np
import pandas as pd
from scipy import stats

from q2_arc._models.network import graph as _graph
from q2_arc._models.network.cells import SKEW_CENTRE
from q2_arc._models.network.detectability import EFFECT_SPREAD
from q2_arc._models.network.edges import SLAB_SPREAD
from q2_arc._models.network.effects import new_predictors
from q2_arc._models.network.features import new_row, read_row
from q2_arc._models.network.radii import ANCHOR_ERROR, LOAD_ERROR
from q2_arc._models.network.sampler import Direct
from q2_arc._models.network.start import new_problem
from q2_arc._numerics.runtime.threads import Crew
from q2_arc._settings import DirectSettings
from q2_arc._study.prepare import prepare
from q2_arc._study.table.other_tables import join_tables
from tests.models.wide import assert_close

# The samples fill two unrolled loops and the features a strip of vectors, each with a
# remainder. The regressions take two vectors. The first FULL features have no zeros.
SAMPLES, FEATURES, FULL, SUBJECTS, COVARIATES, RANK = 139, 43, 3, 19, 8, 3
EVERYTHING = "coupled factors subjects load"
CELLS = 2e-4
# With the option ``tables``, these features are a second table, at another power.
SECOND = np.arange(FEATURES) % 5 % 2 == 1
TABLES = f"{EVERYTHING} tables"


def study(options):
    """A chain of links and a hub, seen through a blurred detection limit."""
    rng = np.random.default_rng(7)
    links = np.eye(FEATURES, k=1) * rng.choice([-0.35, 0.35], FEATURES)
    links[5, 8::6] = 0.2
    covariance = np.linalg.inv(np.eye(FEATURES) + links + links.T)
    covariates = rng.standard_normal((SAMPLES, COVARIATES))
    logs = rng.standard_normal((SAMPLES, FEATURES)) @ np.linalg.cholesky(covariance).T
    logs += covariates @ rng.normal(0, 0.2, (COVARIATES, FEATURES))
    limits = np.where(np.arange(FEATURES) < FULL, -np.inf, rng.uniform(-1, 1, FEATURES))
    amounts = np.exp(logs / 2) * (rng.normal(logs, 0.7) > limits)
    ids = [f"s{i}" for i in range(SAMPLES)]
    table = pd.DataFrame(amounts, ids, [f"f{k:02}" for k in range(FEATURES)])
    metadata = pd.DataFrame(covariates, ids, [f"w{j}" for j in range(COVARIATES)])
    settings = DirectSettings(
        formula=" + ".join(metadata),
        subject_column="subject" if "subjects" in options else None,
        random_effects=["batch"] if "batches" in options else None,
        load_column="load" if "load" in options else None,
    )
    metadata["batch"] = np.arange(SAMPLES) % 5
    metadata["subject"] = [f"p{i % SUBJECTS}" for i in rng.permutation(SAMPLES)]
    metadata["load"] = np.where(np.arange(SAMPLES) % 3, amounts.sum(axis=1), np.nan)
    if "tables" in options:
        table = join_tables(table.loc[:, ~SECOND], [table.loc[:, SECOND]], "error")
    return prepare(table, metadata, settings)


@functools.cache
def _warmed(options):
    power = [0.5, 0.1] if "tables" in options else 0.02 if "log" in options else 0.5
    problem = new_problem(study(options), power, "coupled" in options)
    chain = Direct(np.random.default_rng(8), problem, RANK * ("factors" in options))
    chain.linking = True
    for _ in range(40):
        chain.sweep(Crew())
    chain.warming = False
    chain.update_features()
    return chain


def wide(options):
    """A chain past warm-up, with ε in line. ``options`` are words, like ``log``."""
    return copy.deepcopy(_warmed(options))


def row_of(chain, k):
    """Feature k's `Row`, as the pass over the features opens it."""
    row, presence = new_row(SAMPLES), chain.presence.regression
    given = chain.problem.observed, chain.hidden, chain.graph
    read_row(k, *given, presence, new_predictors(presence), row)
    return row


def fitted(regression):
    values = regression.theta @ regression.scores.T
    if len(regression.subject):
        values += regression.subject_effects[:, regression.subject]
    for levels in regression.others.levels:
        values += regression.others.effects[:, levels]
    return values


class Dense:
    """A copy of a chain's state, in double precision and in the model's symbols.

    ``r``, ``b`` and the ``amounts`` are those of the last table, whose number is ``t``.
    """

    def __init__(self, chain):
        self.observed, self.amounts = chain.problem.observed, chain.problem.amounts[-1]
        self.t = len(chain.problem.amounts) - 1
        self.held = SECOND if self.t else np.ones(FEATURES, bool)
        self.present, self.g = self.observed.sign > 0, self.observed.slope
        hidden, self.graph = copy.deepcopy((chain.hidden, chain.graph))
        self.abundance = copy.deepcopy(chain.abundance.regression)
        self.presence = copy.deepcopy(chain.presence.regression)
        self.x = hidden.latent.astype(float)
        self.first_r, self.first_b = (
            hidden.radius[:SAMPLES],
            hidden.detectability[:SAMPLES],
        )
        self.r, self.b = hidden.radius[-SAMPLES:], hidden.detectability[-SAMPLES:]
        self.kappa, self.rho, self.pi = hidden.skew, hidden.coupling, hidden.capture
        self.informed = self.observed.row >= 0
        self.z = hidden.noise + self.probit(self.x)

    def radii(self):
        return np.where(self.held[:, None], self.r, self.first_r)

    def eases(self):
        return np.where(self.held[:, None], self.b, self.first_b)

    def m(self):
        return fitted(self.abundance)

    def eta(self):
        return fitted(self.presence)[self.observed.row] * self.informed[:, None]

    def probit(self, x):
        """The mean of z, given that x."""
        return self.eta() + self.rho[:, None] * (x + self.g[:, None] * self.eases())

    def skewed(self):
        """h(v) and h′(v), the derivative by a complex step."""
        v = self.radii() * self.observed.scaled - self.observed.zero[:, None] + 1e-20j
        h = v + self.kappa[:, None] * (np.sqrt(1 + v**2) - float(SKEW_CENTRE))
        return h.real, h.imag * 1e20

    def given_the_others(self, k):
        """The mean and variance of feature k's x, by way of Σ."""
        sigma, m = np.linalg.inv(self.graph.precision), self.m()
        rest = np.arange(FEATURES) != k
        slopes = np.linalg.solve(sigma[rest][:, rest], sigma[rest, k])
        return m[k] + slopes @ (self.x - m)[rest], sigma[k, k] - slopes @ sigma[rest, k]

    def raised(self, delta, absent):
        """With the log amounts raised by δ, and the absent cells by ``absent`` δ."""
        moved = copy.deepcopy(self)
        moved.r, moved.b = self.r * np.exp(self.amounts.power * delta), self.b - delta
        rise = moved.skewed()[0] - self.skewed()[0]
        moved.x = self.x + np.where(
            self.present, rise, np.outer(absent * self.held, delta)
        )
        return moved

    def log_samples(self):
        """Each sample's log density of log r, z, its absent x and its load, given K."""
        e, epsilon = self.x - self.m(), (self.z - self.probit(self.x))[self.informed]
        squares = np.sum(e * (self.graph.precision @ e), axis=0)
        squares += np.sum(epsilon**2, axis=0)
        misfit = np.log(self.r) / self.amounts.power - self.amounts.measured
        squares += np.nan_to_num(misfit / LOAD_ERROR) ** 2
        jacobian = np.log(self.radii() * self.skewed()[1])
        return np.sum(jacobian * self.present, axis=0) - squares / 2

    def log_anchor(self, radius):
        misfit = np.log(radius).sum() / self.amounts.power - self.amounts.anchor
        return -(np.nan_to_num(misfit / ANCHOR_ERROR) ** 2) / 2

    def assert_held_by(self, chain):
        """That the chain has this x, r, b and z, and the e and ε that go with them."""
        hidden, informed = chain.hidden, self.informed
        assert_close(hidden.radius, np.r_[self.first_r[: self.t * SAMPLES], self.r])
        assert_close(
            hidden.detectability, np.r_[self.first_b[: self.t * SAMPLES], self.b]
        )
        assert_close(hidden.latent, self.x, CELLS)
        assert_close(hidden.residual, self.x - self.m(), CELLS)
        epsilon = self.z - self.probit(self.x)
        assert_close(hidden.noise[informed], epsilon[informed], CELLS)


def log_graph_prior(graph, usual_size):
    """Of K, log t and log μ, given which slab each pair is in."""
    precision, size, half = graph.precision, graph.size, graph.freedom / 2
    j, k = np.nonzero(np.triu(graph.signs))
    unit = graph.strength[0] * np.sqrt(size[j] * size[k])
    mean, shape = -unit * graph.signs[j, k], _graph.SIZE_SHAPE
    return (
        stats.norm.logpdf(precision[j, k], mean, SLAB_SPREAD * unit).sum()
        + half * np.linalg.slogdet(precision)[1]
        - (half + 1) * np.sum(np.log(size) + precision.diagonal() / size)
        - shape * np.sum(np.log(size) + usual_size / size)
        - (np.log(graph.strength[0] / _graph.USUAL_STRENGTH) / _graph.STRENGTH_SPREAD)
        ** 2
        / 2
    )


def log_theta_prior(regression):
    return -np.sum(regression.precision * regression.theta**2) / 2


def log_detectability_prior(detectability, b):
    """With τ integrated out."""
    shared = EFFECT_SPREAD**2 * detectability.design @ detectability.design.T
    return (
        -b @ np.linalg.solve(detectability.variance * np.eye(SAMPLES) + shared, b) / 2
    )


def gaussian_of(log_density, size):
    """The mean and covariance of a Gaussian density, read off its values."""
    axes, origin = np.eye(size), log_density(np.zeros(size))
    ones = np.array([log_density(axis) for axis in axes]) - origin
    twos = np.array([[log_density(a + b) for a in axes] for b in axes]) - origin
    precision = ones + ones[:, None] - twos
    covariance = np.linalg.inv(precision)
    return covariance @ (ones + precision.diagonal() / 2), covariance


class Normals:
    """A generator whose normals are these, and whose gammas are their means."""

    def __init__(self, values):
        self._values = values

    def standard_normal(self, shape):
        return np.broadcast_to(self._values, shape)

    def gamma(self, shape):
        return shape


def moments_of(draw, size):
    """The mean and covariance of a ``draw`` that is linear in a generator's normals."""
    mean = draw(Normals(np.zeros(size)))
    root = np.array([draw(Normals(axis)) - mean for axis in np.eye(size)])
    return mean, np.einsum("t...a,t...b->...ab", root, root)


def assert_moments(actual, expected):
    """That two means and covariances agree, in units of the expected spread."""
    root = np.linalg.inv(np.linalg.cholesky(expected[1]))
    assert_close(root @ (actual[0] - expected[0]), 0, 1e-6)
    assert_close(root @ actual[1] @ root.T, np.eye(len(root)), 1e-6)


def assert_inverse(graph):
    """That Σ's upper triangle is that of K⁻¹, and K holds the graph's edges alone."""
    precision, features = graph.precision, len(graph.size)
    covariance = np.linalg.inv(precision)
    units = np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    errors = (graph.covariance[:features, :features] - covariance) / units
    assert_close(np.triu(errors), 0, 1e-9)
    np.testing.assert_array_equal(precision, precision.T)
    np.testing.assert_array_equal(precision != 0, graph.signs + np.eye(features) != 0)
