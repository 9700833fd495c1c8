"""What is reported of presence, against numerical integration over x."""

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from scipy import special, stats

from q2_arc._models.network import presence as _presence
from q2_arc._models.network.presence import Presence, summarise
from q2_arc._models.network.sampler import Direct
from tests.models.network.wide import EVERYTHING, FULL, SAMPLES, TABLES, Dense, wide
from tests.models.planting import Fault, trials
from tests.models.wide import assert_close

pytestmark = pytest.mark.slow

NODES, WEIGHTS = hermegauss(301)
WEIGHTS /= WEIGHTS.sum()


@trials(
    ["wide"],
    Fault(_presence._with_losses, "lost + kept * normal_cdf(-t)", "normal_cdf(-t)"),
    Fault(_presence._with_losses, "before / after", "1.0"),
    Fault(summarise, "capture * correlation", "correlation"),
)
def test_the_probits_and_the_coupling_allow_for_losses(trial):
    rng, features = np.random.default_rng(1), 9
    design = np.column_stack([np.ones(SAMPLES), rng.standard_normal((SAMPLES, 2))])
    rho, pi = np.linspace(0, 3, features), np.resize([1.0, 0.7, 0.95], features)
    width = np.hypot(1, rho)
    coefficients = rng.normal(0, [1, 0.3, 0.3], (features, 3)) * width[:, None]
    # With a standard normal x: the chance of presence, and its covariance with x.
    probit = (coefficients @ design.T)[:, :, None] + rho[:, None, None] * NODES
    given_x = pi[:, None, None] * special.ndtr(probit)
    probits, covariance = special.ndtri(given_x @ WEIGHTS), given_x @ (WEIGHTS * NODES)
    sharpest = stats.norm.pdf(probits)
    with trial.running():
        presence = Presence(coefficients, np.zeros((0, features)), width**2)
        found = _presence.summarise(presence, design, pi, rho / width)
        assert_close(
            found.coefficients, np.linalg.lstsq(design, probits.T, None)[0].T, 1e-4
        )
        assert_close(
            found.coupling, covariance.sum(axis=1) / sharpest.sum(axis=1), 1e-4
        )


@pytest.mark.parametrize(
    ("t", "capture", "expected"),
    [(9, 1, 9), (-9, 1, -9), (9, 0.9, special.ndtri(0.9)), (-9, 0.9, -9.0116)],
)
def test_probits_beyond_the_single_precision_functions(t, capture, expected):
    presence = Presence(np.array([[t]]), np.zeros((0, 1)), np.ones(1))
    found = summarise(presence, np.ones((3, 1)), np.array([capture], float), np.ones(1))
    assert abs(found.coefficients[0, 0] - expected) < 0.01
    assert 0 <= found.coupling[0] <= 1


@trials(
    ["log coupled", TABLES, EVERYTHING],
    Fault(Direct.whole_presence, " + slope[:, None] * on_detectability", ""),
    Fault(Direct.whole_presence, "(self.variance + shared)", "self.variance"),
    Fault(Direct.whole_presence, " + slope ** 2 * rest.var(axis=0)[table_of]", ""),
    compiled=False,
)
def test_the_whole_regression_has_the_mean_and_variance_of_z(trial):
    chain = wide(trial.options)
    dense, design, subjects = Dense(chain), chain.problem.design, chain.problem.subjects
    layer, members = chain.abundance, np.zeros((SAMPLES, 0))
    # What is integrated out: each sample's own factors, its own part of b, e and ε.
    effects = np.column_stack(
        [chain.detectability[0].effects, chain.detectability[-1].effects]
    )
    own_detectability = np.column_stack([dense.first_b, dense.b]) - design @ effects
    if subjects is not None:
        members = np.eye(subjects.max() + 1)[subjects]
        own_detectability -= members @ np.linalg.pinv(members) @ own_detectability
    dense.first_b, dense.b = (
        dense.first_b - own_detectability[:, 0],
        dense.b - own_detectability[:, 1],
    )
    of_detectability = own_detectability.var(axis=0)[1 * dense.held]
    mean = dense.probit(dense.m() - layer.loadings @ layer.own_factors.T)
    of_x = np.linalg.inv(dense.graph.precision) + layer.loadings @ layer.loadings.T
    variance = 1 + dense.rho**2 * (of_x.diagonal() + dense.g**2 * of_detectability)
    with trial.running():
        whole = chain.whole_presence()
        fitted = design @ whole.coefficients.T + members @ whole.subject_effects
        assert_close(fitted.T[FULL:], mean[FULL:])
        assert_close(whole.variance, variance)
