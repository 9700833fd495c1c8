"""The probit likelihood of a batch, against SciPy."""

import numpy as np
import pytest
from scipy import special, stats

from q2_arc._numerics.simd.batches import ROWS, new_batch
from q2_arc._numerics.simd.probit import WORK_ROWS, add_costs, set_slopes
from q2_arc._numerics.simd.vectors import BATCH


def slopes(sign, mean):
    sides, found = (
        np.pad(values, (0, -len(values) % BATCH)).astype(kind).reshape(-1, BATCH)
        for values, kind in ((sign, np.int8), (mean, np.float32))
    )
    set_slopes(found, sides, found)
    return found.ravel()[: len(mean)]


def costs(sign, mean):
    found = np.zeros(BATCH)
    add_costs(
        sign.astype(np.int8), mean.astype(np.float32), new_batch(WORK_ROWS), found
    )
    return found


@pytest.mark.parametrize("side", [-1, 0, 1])
def test_slopes_are_those_of_the_log_likelihood(side):
    mean = np.linspace(-12, 12, 125 * BATCH)
    exact = side * np.exp(stats.norm.logpdf(mean) - special.log_ndtr(side * mean))
    found = slopes(np.full(len(mean), side), mean)
    np.testing.assert_allclose(found, exact, rtol=0.01, atol=1e-5)


@pytest.mark.parametrize(("low", "high", "error"), [(-6, 40, 5e-6), (-40, -6, 0.015)])
def test_each_cost_is_minus_the_log_likelihood(low, high, error):
    t = np.linspace(low, high, 2000 * BATCH).reshape(-1, 1, BATCH)
    sign = np.random.default_rng(0).choice([-1, 1], t.shape)
    found = np.array(list(map(costs, sign, sign * t)))
    exact = -special.log_ndtr(t[:, 0])
    assert np.max(np.abs(found - exact) / np.maximum(exact, 1)) < error


@pytest.mark.parametrize("gain, change", [(1.0, 0.0), (1.3, -0.4)])
def test_single_precision_holds_over_many_cells(gain, change):
    rng = np.random.default_rng(0)
    mean = rng.normal(-2, 1.5, (400, ROWS + 1, BATCH))
    sign = np.sign(rng.normal(mean))
    mean = gain * mean + change
    exact = special.log_ndtr(sign * mean).sum(axis=(0, 1))
    assert np.abs(sum(map(costs, sign, mean)) + exact).max() < 0.05
