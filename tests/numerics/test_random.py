"""The generators against SciPy's distributions."""

import numpy as np
import pytest
from numba import njit
from scipy import integrate, special, stats

from q2_arc._models.arc.abundance.radius import (
    LOAD_ERROR,
    draw_radius,
    step_measured_radius,
)
from q2_arc._numerics.random import streams as _random
from q2_arc._numerics.random import truncated_normal as _truncated_normal
from q2_arc._numerics.random.polya_gamma import polya_gamma

SIGNIFICANCE = 1e-4


@pytest.fixture
def stream():
    return _random.new_streams(np.random.default_rng(1), 1)[0]


@njit
def repeat(function, count, *arguments):
    out = np.empty(count)
    for i in range(count):
        out[i] = function(*arguments)
    return out


def assert_uniform(values):
    """In the body by Kolmogorov-Smirnov, and in both tails by their counts."""
    assert stats.kstest(values, "uniform").pvalue > SIGNIFICANCE
    for share in (1e-3, 1e-4, 1e-5):
        for count in (np.sum(values < share), np.sum(values > 1 - share)):
            assert stats.binomtest(count, values.size, share).pvalue > SIGNIFICANCE


def numerical_cdf(log_density, values):
    spread = np.ptp(values)
    grid = np.linspace(
        max(values.min() - spread, 1e-300), values.max() + spread, 200001
    )
    density = np.exp(log_density(grid) - log_density(grid).max())
    area = integrate.cumulative_trapezoid(density, grid, initial=0)
    return np.interp(values, grid, area / area[-1])


def test_uniform(stream):
    assert_uniform(repeat(_random.uniform, 10**6, stream))


@pytest.mark.parametrize("shape", [1.0, 2.5, 400.0])
def test_a_relaxed_gamma_step_keeps_the_law_and_crosses_its_middle(stream, shape):
    old = np.random.default_rng(0).gamma(shape, size=200000)
    new = np.array([_random.relaxed_gamma(stream, shape, x, 0.85) for x in old])
    assert_uniform(stats.gamma.cdf(new, shape))
    assert stats.spearmanr(old, new).statistic < -0.6


def test_a_relaxed_gamma_step_leaves_a_far_tail(stream):
    value = 1e4
    for _ in range(100):
        value = _random.relaxed_gamma(stream, 10.0, value, 0.85)
    assert value < stats.gamma.isf(1e-6, 10)


def test_streams_are_uncorrelated_with_each_other_and_their_past():
    streams = _random.new_streams(np.random.default_rng(2), 20)
    draws = np.array([repeat(_random.uniform, 40001, stream) for stream in streams])
    correlation = np.corrcoef(draws[:, 1:], draws[:, :-1]) - np.eye(40)
    assert np.abs(correlation).max() < 4.5 / 200


def test_normal_with_its_tail_beyond_the_ziggurat(stream):
    draws = np.zeros(2 * 10**7)
    _random.add_normal(stream, 1.0, draws)
    assert_uniform(special.ndtr(draws[: 10**6]))
    tail = np.abs(draws[np.abs(draws) > 3.5])
    expected = 2 * stats.norm.sf(3.5)
    assert stats.binomtest(tail.size, draws.size, expected).pvalue > SIGNIFICANCE
    assert_uniform(stats.truncnorm.cdf(tail, 3.5, np.inf))


@pytest.mark.parametrize("shape", [0.05, 0.5, 1.0, 2.0, 2.5, 300.0, 1e8])
def test_gamma(stream, shape):
    assert_uniform(stats.gamma.cdf(repeat(_random.gamma, 10**5, stream, shape), shape))


def test_many_gammas(stream):
    draws = np.empty(10**5)
    _random.fill_gamma(stream, 2.0, draws)
    assert_uniform(stats.gamma.cdf(draws, 2.0))


@pytest.mark.parametrize("m", [1.0, 2.0, 30.0, 5000.0])
@pytest.mark.parametrize(
    ("a", "b"),
    [(1.0, 0.0), (1.0, 1e-3), (4.0, -3.0), (4.0, 3.0), (1e-6, -1e3), (1e6, 1e8)],
)
def test_radius(stream, m, a, b):
    draws = repeat(draw_radius, 50000, stream, m, a, b)
    assert_uniform(
        numerical_cdf(lambda r: (m - 1) * np.log(r) - a * r**2 / 2 + b * r, draws)
    )


def test_measured_radius(stream):
    m, a, b, measured = 20.0, 30.0, 50.0, 0.3
    draws = [1.0]
    for _ in range(50000):
        draws.append(step_measured_radius(stream, m, a, b, draws[-1], measured))

    def log_density(r):
        error = (np.log(r) - measured) / LOAD_ERROR
        return (m - 1) * np.log(r) - a * r**2 / 2 + b * r - error**2 / 2

    assert_uniform(numerical_cdf(log_density, np.array(draws[100::5])))


def latent_draws(stream, mean, sign, momentum=0.0, start=0.0, count=200001):
    latent = np.zeros(count, np.float32) + np.float32(start)
    _truncated_normal.draw_latent(
        stream,
        np.full(count, mean, np.float32),
        np.full(count, sign, np.int8),
        momentum,
        latent,
        np.empty((count + 1) // 2, np.uint64),
        np.empty(count, np.float32),
    )
    return latent.astype(float)


def truncated_tail(draws, mean):
    return np.exp(special.log_ndtr(mean - draws) - special.log_ndtr(mean))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("mean", [-1e3, -30, -5.01, -4.99, -2, -0.3, 0, 1, 3, 7, 40])
def test_truncated_normal(stream, mean, sign):
    draws = sign * latent_draws(stream, sign * mean, sign)
    assert draws.min() >= 0
    assert_uniform(truncated_tail(draws, mean))


@pytest.mark.parametrize("mean", [-1, 1.1, 2.5, 9])
def test_momentum_keeps_the_truncated_normal(stream, mean):
    start = draws = latent_draws(stream, mean, 1)
    for _ in range(5):
        draws = latent_draws(stream, mean, 1, 0.9, draws)
    assert_uniform(truncated_tail(draws, mean))
    if mean > 2:
        assert np.corrcoef(start, draws)[0, 1] < -0.4


@pytest.mark.parametrize("mean", np.linspace(-5, 6, 12))
def test_truncated_normal_is_the_exact_quantile_of_its_uniform(stream, mean):
    bits = np.empty(10**5, np.uint64)
    _random.fill_bits(stream.copy(), bits)
    words = bits.view(np.int32)
    near = ((words & 0x7FFFFFFF) + 0.5) / 2**32
    exact = mean - special.ndtri(
        np.where(words < 0, near, 1 - near) * special.ndtr(mean)
    )
    draws = latent_draws(stream, mean, 1, count=words.size)
    np.testing.assert_allclose(draws, exact, atol=2e-5, rtol=0)


@pytest.mark.parametrize("tilt", [0.0, -1.0, 3.1, 3.2, 12.0, 200.0, 1e5])
def test_polya_gamma_has_the_right_laplace_transform(stream, tilt):
    draws = repeat(polya_gamma, 400000, stream, tilt)
    for t in np.array([0.01, 0.3, 1.0, 5.0]) / draws.mean():
        root = np.sqrt(tilt**2 / 4 + t / 2)
        exact = np.exp(np.logaddexp(tilt / 2, -tilt / 2) - np.logaddexp(root, -root))
        values = np.exp(-t * draws)
        assert abs(values.mean() - exact) < 4 * stats.sem(values)


@pytest.mark.parametrize("tilt", [0.0, 2.0, 8.0])
def test_polya_gamma_matches_its_definition_as_a_sum_of_exponentials(stream, tilt):
    weights = 1 / (2 * np.pi**2 * (np.arange(10**5) + 0.5) ** 2 + tilt**2 / 2)
    terms = np.random.default_rng(3).exponential(size=(10**5, 100))
    reference = terms @ weights[:100] + weights[100:].sum()
    draws = repeat(polya_gamma, 10**5, stream, tilt)
    assert stats.ks_2samp(draws, reference).pvalue > SIGNIFICANCE
