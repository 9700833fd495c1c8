"""Intercepts proposed from their priors, against the chance of a subject's zeros."""

import numpy as np
import pytest
from scipy import stats

from q2_arc._models.network import separated as _separated
from tests.models.network.wide import (
    CELLS,
    EVERYTHING,
    FEATURES,
    FULL,
    SUBJECTS,
    Dense,
    row_of,
    wide,
)
from tests.models.planting import Fault, trials
from tests.models.wide import Replay, assert_close

pytestmark = pytest.mark.slow


def log_presences(dense, k, expected, variance):
    """For each subject, with the absent x and every z integrated out."""
    present = dense.present[k]
    x = np.where(present, dense.x[k], dense.m()[k] + expected)
    spread = np.sqrt(1 + ~present * dense.rho[k] ** 2 * variance)
    chance = dense.pi[k] * stats.norm.cdf(dense.probit(x)[k] / spread)
    return np.bincount(
        dense.abundance.subject, np.log(np.where(present, chance, 1 - chance))
    )


def redrawn(dense, k):
    """Step ``dense``. Returns which subjects moved, and which never hold k."""
    abundance, presence, own = dense.abundance, dense.presence, dense.observed.row[k]
    mean, variance = dense.given_the_others(k)
    given = k, mean - dense.m()[k], variance
    replay, before = Replay(abundance.feature_streams[k]), log_presences(dense, *given)
    never = np.bincount(abundance.subject, dense.present[k]) == 0
    u, v = abundance.subject_effects[k], presence.subject_effects[own]
    old, normals = (u.copy(), v.copy()), replay.normal(2 * len(u)).reshape(-1, 2).T
    u[never] = (abundance.subject_variance[k] ** 0.5 * normals[0])[never]
    v[:] = presence.subject_variance[own] ** 0.5 * normals[1]
    odds = log_presences(dense, *given) - before
    moved = np.array([replay.accepts(value) for value in odds])
    u[~moved], v[~moved] = old[0][~moved], old[1][~moved]
    return moved, never


@trials(
    ["log subjects", EVERYTHING],
    Fault(_separated.redraw_intercepts, "*= sign[i] < 0", "*= 1"),
    Fault(_separated.redraw_intercepts, " + hidden.coupling[k] * u_step", " + u_step"),
    Fault(_separated.redraw_intercepts, "variance[own])", "variance[own] * 2)"),
    Fault(_separated.redraw_intercepts, "row.mean[i] +=", "_ ="),
    Fault(_separated._log_ratios, "** 2 / precision", "** 2 * 0"),
    Fault(_separated._log_ratios, "(narrow, lost)", "(narrow, ZERO)"),
    Fault(_separated._log_ratios, " + row.expected[i]", ""),
)
def test_a_subject_moves_by_the_odds_of_its_presences(trial):
    chain, outcomes = wide(trial.options), []
    if chain.problem.coupled:
        chain.hidden.capture[FULL:] = 0.8
    regressions = chain.abundance.regression, chain.presence.regression
    regressions[0].subject_variance[:] = 2.0  # so that u decides some of the outcomes
    cases = [(k, Dense(chain), row_of(chain, k)) for k in range(FULL, FEATURES)]
    for k, dense, _ in cases:
        outcomes += zip(*redrawn(dense, k), strict=True)
    assert len(set(outcomes)) == 4
    with trial.running():
        for k, dense, row in cases:
            own, work = dense.observed.row[k], np.empty((3, SUBJECTS))
            given = (
                dense.observed.sign[k],
                chain.hidden,
                row,
                dense.graph.precision[k, k],
            )
            _separated.redraw_intercepts(k, own, *given, *regressions, work)
            u, v = (regression.subject_effects for regression in regressions)
            assert_close(u[k], dense.abundance.subject_effects[k])
            assert_close(v[own], dense.presence.subject_effects[own])
            assert_close(row.mean, dense.m()[k], CELLS)
            assert_close(row.presence, dense.eta()[k], CELLS)
