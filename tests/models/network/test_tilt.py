import copy
from unittest.mock import patch

import numpy as np
import pytest

from q2_arc._models.network import radii as _radii
from q2_arc._models.network import tilt as _tilt
from tests.models.network.wide import (
    EVERYTHING,
    SAMPLES,
    TABLES,
    Dense,
    log_detectability_prior,
    log_theta_prior,
    wide,
)
from tests.models.planting import Fault, trials
from tests.models.wide import assert_close

pytestmark = pytest.mark.slow

# Of a sum over every cell, in single precision.
TOLERANCE = 3e-3
# These have tests of their own, and are slow to interpret.
COMPILED = {"log_ratios": _radii.log_ratios, "accept": _radii.accept}


def tilted(chain, bar):
    """Take the step if its log odds pass the bar, and return it."""
    theta, slope = chain.abundance.regression.theta, chain.problem.observed.slope
    before = theta[1].copy()  # Feature 1 is in the last table.
    with patch.multiple(_tilt, exponential=lambda stream: -bar, **COMPILED):
        chain.tilt(len(chain.detectability) - 1)
    return (theta[1] - before) / slope[1]


def log_density(chain, dense):
    total = dense.log_samples().sum() + dense.log_anchor(dense.r)
    total += log_theta_prior(dense.abundance)
    return total + chain.problem.coupled * log_detectability_prior(
        chain.detectability[-1], dense.b
    )


@trials(
    ["log", "log coupled subjects", TABLES, EVERYTHING],
    Fault(
        _tilt.tilt_amounts, "observed.slope * amounts.held", "observed.slope", TABLES
    ),
    Fault(_tilt.tilt_amounts, "linear + 0.5 * square", "linear + square"),
    Fault(_tilt.tilt_amounts, "step -= form[i]", "step += form[i]"),
    Fault(_tilt.tilt_amounts, "regression.rank + 1", "regression.rank", "log"),
    Fault(_tilt.tilt_amounts, "slope[k], tilt", "slope[0], tilt"),
    compiled=False,
)
def test_the_tilt_is_accepted_by_the_odds_of_the_whole_posterior(trial):
    start = wide(trial.options)
    # So that its prior counts.
    design = start.problem.design
    start.hidden.detectability[-SAMPLES:] += design @ np.arange(design.shape[1])
    chain, dense, stream = copy.deepcopy(start), Dense(start), start.stream
    with trial.running():
        t = tilted(chain, -np.inf)
        moved = dense.raised(dense.abundance.scores @ t, dense.g)
        moved.abundance.theta[:] += np.outer(dense.g * dense.held, t)
        odds = log_density(chain, moved) - log_density(chain, dense)
        # The proposal is symmetric, since it is the same from where it has led.
        chain.stream[:] = stream
        assert_close(tilted(chain, -np.inf), t)
        for margin, expected in ((TOLERANCE, dense), (-TOLERANCE, moved)):
            chain = copy.deepcopy(start)
            tilted(chain, odds + margin)
            expected.assert_held_by(chain)
            assert_close(chain.abundance.regression.theta, expected.abundance.theta)
