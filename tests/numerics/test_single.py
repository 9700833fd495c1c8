"""The single-precision functions against SciPy, over the whole of their ranges."""

import numpy as np
import pytest
from numba import njit
from scipy import special, stats

from q2_arc._numerics.random.streams import new_streams
from q2_arc._numerics.random.truncated_normal import fill_normal, fill_uniform
from q2_arc._numerics.simd import single
from q2_arc._numerics.simd.single import minus_log
from tests.numerics.test_random import assert_uniform

pytestmark = pytest.mark.slow

POINTS = 200001


@njit
def each(function, values):
    out = np.empty(values.size, np.float32)
    for i in range(values.size):
        out[i] = function(values[i])
    return out


@pytest.mark.parametrize(
    ("name", "points", "exact", "relative", "absolute"),
    [
        ("exp_minus", np.linspace(0, 60, POINTS), lambda x: np.exp(-x), 1e-5, 0),
        (
            "minus_log",
            np.geomspace(1e-37, 1e37, POINTS),
            lambda p: -np.log(p),
            2e-7,
            1e-6,
        ),
        ("normal_cdf", np.linspace(-10.9, 0, POINTS), special.ndtr, 2e-5, 0),
        ("normal_cdf", np.linspace(-40, 40, POINTS), special.ndtr, 0, 1e-6),
        ("upper_tail", np.linspace(0, 6, POINTS), stats.norm.sf, 1e-5, 0),
        (
            "upper_quantile",
            np.geomspace(2.0**-33, 0.5, POINTS),
            stats.norm.isf,
            0,
            1e-5,
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_function_is_the_exact_one(name, points, exact, relative, absolute):
    points = points.astype(np.float32)
    values = each(getattr(single, name), points)
    np.testing.assert_allclose(values, exact(points.astype(float)), relative, absolute)


def test_far_tails_stay_above_zero_so_that_they_have_logarithms():
    far = np.array([60, 61, 1e3, 1e9], np.float32)
    np.testing.assert_allclose(each(single.exp_minus, far), np.exp(-60), rtol=1e-5)
    tails = each(single.normal_cdf, -far)
    assert np.all((tails >= np.finfo(np.float32).tiny) & (tails < special.ndtr(-10.9)))
    np.testing.assert_array_equal(each(single.normal_cdf, far), 1)


@pytest.mark.parametrize(
    ("fill", "cdf"), [(fill_normal, special.ndtr), (fill_uniform, np.asarray)]
)
def test_a_filled_row_is_independent_draws(fill, cdf):
    stream, count = new_streams(np.random.default_rng(1), 1)[0], 10**6 + 1
    rows = np.full((2, count), np.nan, np.float32)
    for row in rows:
        fill(stream, np.empty((count + 1) // 2, np.uint64), row)
    first, second = cdf(rows.astype(float))
    assert_uniform(first)
    assert 0 < first.min() < first.max() < 1
    correlation = np.corrcoef([first[:-1], first[1:], second[:-1]]) - np.eye(3)
    assert np.abs(correlation).max() < 4.5 / count**0.5


def test_the_logarithm_of_nan_is_nan():
    assert np.isnan(minus_log(np.float32("nan")))
