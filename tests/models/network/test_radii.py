from unittest.mock import patch

import numpy as np
import pytest

from q2_arc._models.network import radii as _radii
from tests.models.network.wide import (
    EVERYTHING,
    FEATURES,
    SAMPLES,
    TABLES,
    Dense,
    wide,
)
from tests.models.planting import Fault, trials

pytestmark = pytest.mark.slow

TOLERANCE = 1e-3


@trials(
    ["log", "log coupled", TABLES, EVERYTHING],
    Fault(_radii.log_ratios, "moved[:] = ZERO", "moved[:] = 0.1", TABLES),
    Fault(_radii.log_ratios, "amounts.cells[i] *", "(amounts.cells[i] - 1) *"),
    Fault(_radii.log_ratios, "jacobian + lift", "lift"),
    Fault(_radii.log_ratios, "LOAD_ERROR ** 2", "1.1 * LOAD_ERROR ** 2"),
    Fault(_radii._add_gaussian, "HALF * step[i]", "HALF * step[i] * (other == k)"),
    Fault(_radii.accept, "(mean - slope)", "mean"),
)
def test_a_change_of_the_amounts_has_the_ratios_of_the_whole_density(trial):
    chain, rng = wide(trial.options), np.random.default_rng(1)
    dense, delta = Dense(chain), rng.normal(0, 0.2, SAMPLES)
    absent, taken = rng.random(FEATURES), np.float32(rng.random(SAMPLES) < 0.5)
    cells = np.empty((FEATURES, SAMPLES), np.float32)
    change = _radii.Change(delta, absent, np.zeros(FEATURES), cells)
    expected = dense.raised(delta, absent).log_samples() - dense.log_samples()
    with trial.running():
        given = dense.observed, chain.hidden_in(dense.t)
        ratios = _radii.log_ratios(*given, chain.graph, dense.amounts, change)
        np.testing.assert_allclose(ratios, expected, atol=TOLERANCE, rtol=0)
        _radii.accept(*given, dense.amounts, change, taken)
        dense.raised(delta * taken, absent).assert_held_by(chain)


def stepped(chain, bars, compiled):
    """Take the steps whose log odds pass their bars, and return the proposal."""
    exponentials, seen = iter(-bars), []

    def log_ratios(*given):
        seen.append(given[-1])
        return compiled[0](*given)

    with patch.multiple(
        _radii,
        log_ratios=log_ratios,
        accept=compiled[1],
        exponential=lambda stream: next(exponentials),
    ):
        chain.update_radii(len(chain.detectability) - 1)
    return seen[0]


@trials(
    ["log", EVERYTHING, TABLES, "log coupled"],
    Fault(_radii.update_radii, "gap + delta", "gap"),
    Fault(
        _radii.update_radii,
        "-delta, detectability_variance",
        "delta, detectability_variance",
    ),
    Fault(
        _radii.update_radii,
        "known += curvature[i]",
        "known += hidden.detectability[i] + curvature[i]",
    ),
    compiled=False,
)
def test_each_radius_is_accepted_by_its_odds_after_those_before_it(trial):
    chain, compiled = wide(trial.options), (_radii.log_ratios, _radii.accept)
    dense, stream, detectability = (
        Dense(chain),
        chain.stream.copy(),
        chain.detectability[-1],
    )
    with trial.running():
        change = stepped(wide(trial.options), np.full(SAMPLES, np.inf), compiled)
        moved = dense.raised(change.delta, change.absent)
        odds = moved.log_samples() - dense.log_samples()
        if chain.problem.coupled:
            before, after = (
                b - detectability.design @ detectability.effects
                for b in (dense.b, moved.b)
            )
            odds -= (after**2 - before**2) / (2 * detectability.variance)
        for taken in (np.arange(SAMPLES) % 2 == 0, np.arange(SAMPLES) % 2 == 1):
            chain, bars = wide(trial.options), odds + np.where(taken, -1, 1) * TOLERANCE
            for i in range(SAMPLES):
                radius = np.where(taken & (np.arange(SAMPLES) < i), moved.r, dense.r)
                bars[i] -= dense.log_anchor(radius)
                radius[i] = moved.r[i]
                bars[i] += dense.log_anchor(radius)
            stepped(chain, bars, compiled)
            dense.raised(change.delta * taken, change.absent).assert_held_by(chain)

        # The proposal is symmetric, since it is the same from where it has led.
        chain.stream[:] = stream
        again = stepped(chain, bars, compiled)
        np.testing.assert_array_equal(again.delta, change.delta)
        np.testing.assert_array_equal(again.absent, change.absent)
