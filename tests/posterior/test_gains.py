import numpy as np
import pandas as pd
import pytest
from scipy import stats

from q2_arc._posterior.gains import gains, helps


def test_against_a_constant_baseline_it_is_students_interval_over_the_units():
    losses = np.random.default_rng(0).normal(1.6, 0.3, 12)
    model = pd.DataFrame({"loss": np.repeat(losses, 5)})
    found = gains(model, 0 * model + 2, np.repeat(np.arange(12), 5)).loc["loss"]
    each = 1 - losses / 2
    ends = stats.t.interval(0.95, 11, each.mean(), stats.sem(each))
    assert found.tolist() == pytest.approx([each.mean(), stats.sem(each), *ends])


def test_equally_good_models_pass_at_the_stated_rate():
    rng, units = np.random.default_rng(1), np.repeat(np.arange(15), 8)
    shared = rng.lognormal(0, 0.5, (15, 4000))[units]
    model, baseline = (
        pd.DataFrame(shared + rng.random((15, 4000))[units]) for _ in range(2)
    )
    assert helps(gains(model, baseline, units)).mean() == pytest.approx(
        0.025, abs=0.008
    )


def test_one_unit_or_no_error_shows_no_gain():
    losses = pd.DataFrame({"some": [1.0, 2.0], "none": 0.0})
    assert not helps(gains(losses / 2, losses, np.zeros(2, int))).any()
    assert gains(losses, losses, np.arange(2)).eq(0).all(axis=None)
