"""The margin's steps, whatever their coordinates: the Jacobian is taken numerically."""

import copy
from unittest.mock import patch

import numpy as np
import pytest
from scipy import special, stats

from q2_arc._models.network import margins as _margins
from q2_arc._models.network import shapes as _shapes
from q2_arc._models.network.margins import COORDINATES, Margin
from q2_arc._models.regression.intercepts import scale_intercepts, scaling_terms
from q2_arc._models.regression.regression import SUBJECT_SHAPE
from tests.models.network.priors import log_coupling_density
from tests.models.network.wide import (
    CELLS,
    EVERYTHING,
    FEATURES,
    FULL,
    Dense,
    log_graph_prior,
    log_theta_prior,
    row_of,
    wide,
)
from tests.models.planting import Fault, interpreted, trials
from tests.models.wide import assert_close

pytestmark = pytest.mark.slow

# Of a log density that is summed in single precision.
TOLERANCE = 3e-3


def log_likelihood(dense, k):
    """Of feature k's cells and of the others' x, with k's z and absent x integrated."""
    (mean, variance), (x, rate) = dense.given_the_others(k), dense.skewed()
    seen = stats.norm.logpdf(x[k], mean, variance**0.5) + np.log(rate[k])
    unseen = 0.0
    if dense.informed[k]:
        seen += np.log(dense.pi[k]) + special.log_ndtr(dense.probit(x)[k])
        t = dense.probit(mean)[k] / np.sqrt(1 + dense.rho[k] ** 2 * variance)
        unseen = np.log1p(-dense.pi[k] * special.ndtr(t) * ~dense.present[k])
    rest = np.arange(FEATURES) != k
    sigma = np.linalg.inv(dense.graph.precision)[rest][:, rest]
    others = stats.multivariate_normal.logpdf((dense.x - dense.m())[rest].T, cov=sigma)
    return np.where(dense.present[k], seen, unseen).sum() + others.sum()


def log_posterior(chain, k):
    dense, (skew, mean, rate) = Dense(chain), chain.shapes
    total = log_likelihood(dense, k)
    total += log_graph_prior(dense.graph, chain.problem.usual_size)
    for regression in (dense.abundance, dense.presence):
        total += log_theta_prior(regression)
        if len(regression.subject):
            psi, scale = regression.subject_variance, regression.subject_prior
            total += stats.norm.logpdf(regression.subject_effects.T, 0, psi**0.5).sum()
            total += stats.invgamma.logpdf(psi, SUBJECT_SHAPE, scale=scale).sum()
    kappa = dense.kappa[k] / _shapes.MOST_SKEW
    total += stats.norm.logpdf(np.arctanh(kappa), skew, _shapes.SKEW_SPREAD)
    total -= np.log(1 - kappa**2)
    if dense.rho[k]:
        total += log_coupling_density(dense.rho[k] / _shapes.MOST_COUPLING, mean)
        total += stats.beta.logpdf(dense.pi[k], rate, 1)
    return total


def places(chain, k):
    """The array and index of every parameter that feature k's margin may move."""
    graph, hidden, own = chain.graph, chain.hidden, chain.problem.observed.row[k]
    found = [(graph.precision, (k, j)) for j in np.flatnonzero(graph.precision[k])]
    found += [(hidden.skew, k)] * chain.problem.coupled
    found += [(hidden.coupling, k), (hidden.capture, k)] * bool(hidden.coupling[k])
    for layer, at in [(chain.abundance, k), (chain.presence, own)][: 1 + (own >= 0)]:
        regression = layer.regression
        found += [(regression.theta, (at, j)) for j in range(regression.size)]
        if subjects := regression.subject_effects.shape[1]:
            found += [(regression.subject_effects, (at, s)) for s in range(subjects)]
            found.append((regression.subject_variance, at))
    return found


def read(chain, k):
    return np.array([array[at] for array, at in places(chain, k)])


def write(chain, k, values):
    for (array, at), value in zip(places(chain, k), values, strict=True):
        array[at] = value
    chain.graph.precision[:, k] = chain.graph.precision[k]
    chain.graph.covariance[k, k] = np.linalg.inv(chain.graph.precision)[k, k]


def update(chain, k, row, learning=0.0):
    regressions = chain.abundance.regression, chain.presence.regression
    given = chain.problem.observed, chain.hidden, row, chain.graph, *regressions
    prior = _shapes.ShapePrior(*chain.shapes)
    return _margins.update_margin(k, *given, prior, chain.steps[k], learning)


def propose(chain, k, row, noises, bars):
    """Propose these steps, and take those whose log odds pass their bars."""
    moving = chain.steps[k].diagonal() != 0
    normals = iter([*np.array(noises)[:, moving].ravel(), *np.zeros(COORDINATES)])
    exponentials = iter(-np.array(bars))
    with patch.multiple(
        _margins,
        PROPOSALS=len(bars),
        normal=lambda stream: next(normals),
        exponential=lambda stream: next(exponentials),
    ):
        update(chain, k, row)


def mapped(chain, k, noise):
    """The chain after that step, and the step's log Jacobian."""
    chain, start, row = copy.deepcopy(chain), read(chain, k), row_of(chain, k)
    row = row._replace(**{name: value[:0] for name, value in row._asdict().items()})

    def image(values, noise=noise):
        write(chain, k, values)
        propose(chain, k, row, [noise], [-np.inf])
        return read(chain, k)

    with interpreted(), patch.object(_margins, "log_likelihood", lambda *given: 0.0):
        assert_close(image(image(start), -noise), start)
        slopes = [
            image(start + h) - image(start - h) for h in 1e-7 * np.eye(len(start))
        ]
        write(chain, k, image(start))
    chain.hidden.residual[:] = chain.hidden.latent - Dense(chain).m()
    return chain, np.linalg.slogdet(np.array(slopes) / 2e-7)[1]


def feature_of(options):
    """The one with the most edges, among those without zeros if ``full``."""
    degrees = np.count_nonzero(wide(options).graph.signs, axis=1)
    return int(
        np.argmax(degrees * ((np.arange(FEATURES) < FULL) == ("full" in options)))
    )


NOISES = np.random.default_rng(1).normal(0, 0.8, (3, COORDINATES))
REFERENCES = {}


def references(options):
    """After the first step and after the last, with a refused one between them."""
    if options not in REFERENCES:
        chain, k, ends, heights = wide(options), feature_of(options), [], []
        for noise in (NOISES[0], NOISES[0] + NOISES[2]):
            moved, jacobian = mapped(chain, k, noise)
            ends.append(moved)
            heights.append(log_posterior(moved, k) + jacobian)
        odds = np.diff([log_posterior(chain, k), *heights])
        REFERENCES[options] = k, ends, odds
    return REFERENCES[options]


@trials(
    ["log", "coupled full", EVERYTHING],
    Fault(_margins.update_margin, "(cells + exponent)", "(cells + exponent - 1)"),
    Fault(_margins.update_margin, "density += math.log(new.presence_scale)", "pass"),
    Fault(_margins.update_margin, "best, height = (new, density)", "best = new"),
    Fault(_margins.update_margin, "row.expected[i] *= ", "_ = "),
    Fault(_margins._regression_prior, "regression.size - 1.0", "regression.size"),
    Fault(scaling_terms, "2.0 * SUBJECT_SHAPE", "SUBJECT_SHAPE"),
    Fault(_margins._shape_prior, "math.log(share * (1.0 - share))", "math.log(share)"),
    Fault(_margins._shape_prior, "at[LOSS] - prior", "-prior"),
    Fault(scale_intercepts, "variance[k] *= t ** 2", "variance[k] *= t"),
    compiled=False,
)
def test_a_step_is_accepted_by_the_odds_of_the_whole_posterior(trial):
    k, ends, (first, last) = references(trial.options)
    start = wide(trial.options)
    outcomes = [
        ([first + TOLERANCE, np.inf, np.inf], start),
        ([first - TOLERANCE, np.inf, last + TOLERANCE], ends[0]),
        ([first - TOLERANCE, np.inf, last - TOLERANCE], ends[1]),
    ]
    outcomes = [(bars, end, row_of(end, k)) for bars, end in outcomes]
    opened = row_of(start, k)
    with trial.running():
        for bars, end, expected in outcomes:
            chain, row = wide(trial.options), copy.deepcopy(opened)
            propose(chain, k, row, NOISES, bars)
            assert_close(read(chain, k), read(end, k))
            for name in ("mean", "presence", "expected"):
                assert_close(getattr(row, name), getattr(expected, name), CELLS)


@trials(
    ["log", "coupled full", EVERYTHING],
    Fault(_margins.log_likelihood, "chance * derivative", "chance"),
    Fault(_margins.log_likelihood, "chance + lost", "chance + kept * lost"),
    Fault(_margins.log_likelihood, "pull * row.expected[i]", "row.expected[i]"),
    Fault(_margins.log_likelihood, "coupling / own", "coupling / precision"),
)
def test_the_likelihood_has_the_absent_cells_integrated_out(trial):
    chain, k = wide(trial.options), feature_of(trial.options)
    dense, row, own = Dense(chain), row_of(chain, k), chain.problem.observed.row[k]
    abundance, presence, precision = (
        dense.abundance,
        dense.presence,
        dense.graph.precision,
    )
    intercepts = abundance.theta[k, abundance.rank], presence.theta[own, 0]
    old = Margin(*intercepts, dense.kappa[k], dense.rho[k], dense.pi[k], 1.0, 1.0, 1.0)
    new = Margin(*(np.array(old) * [1.1, 0.9, 0.5, 0.8, 0.9, 1.1, 0.85, 1.2]))
    before, given = log_likelihood(dense, k), (row, precision[k, k], old)

    dense.kappa[k], dense.rho[k], dense.pi[k] = new[2:5]
    precision[k] *= new.row_scale
    precision[:, k] *= new.row_scale
    for regression, at, intercept, scale in (
        (abundance, k, new.intercept, new.mean_scale),
        (presence, own, new.threshold, new.presence_scale),
    ):
        regression.theta[at] *= scale
        regression.subject_effects[at] *= scale
        regression.theta[at, regression.rank] = intercept
    change = log_likelihood(dense, k) - before
    change -= dense.present[k].sum() * np.log(new.row_scale)
    with trial.running():
        sign = dense.observed.sign[k]
        ends = [_margins.log_likelihood(sign, *given, m, own >= 0) for m in (old, new)]
        assert abs(ends[1] - ends[0] - change) < TOLERANCE


def test_warm_up_brings_the_share_of_accepted_steps_to_its_aim():
    chain, k, moved = wide("coupled"), FULL, []
    row, variance = row_of(chain, k), chain.graph.covariance[k, k:]
    chain.steps[k] *= 20
    for learning in np.r_[np.geomspace(1, 0.02, 1500), np.zeros(1500)]:
        skew = chain.hidden.skew[k]
        variance[0] /= update(chain, k, row, learning) ** 2
        moved.append(chain.hidden.skew[k] != skew)
    aim = 1 - (1 - _margins._ACCEPTANCE) ** _margins.PROPOSALS
    assert abs(np.mean(moved[1500:]) - aim) < 0.12
