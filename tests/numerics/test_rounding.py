import numpy as np
import pytest

from q2_arc._numerics.stats.rounding import rounded, rounded_rows, useful_bits


@pytest.mark.parametrize(
    ("mean", "spread"),
    [(0, 1), (0, 1e-30), (0, 1e30), (1000, 0.01), (-3e37, 1e33), (1e-30, 1e-34)],
)
def test_the_error_is_small_beside_both_the_spread_and_the_value(mean, spread):
    noise = np.random.default_rng(1).standard_normal((1000, 50))
    draws = (mean + spread * noise).astype(np.float32)
    coarse, exact = rounded(draws, draws[0], 8), draws.astype(float)
    assert coarse.dtype == np.float32
    error = np.abs(coarse - exact)
    assert (error <= 2**-8 * np.minimum(np.abs(exact), np.abs(exact - exact[0]))).all()
    np.testing.assert_allclose(coarse.std(0, float), exact.std(0), rtol=1e-3)
    if not mean:
        assert np.mean(coarse.view(np.uint32) % 256 == 0) > 0.99


@pytest.mark.parametrize(("mean", "spread"), [(0, 1), (0, 1e-30), (0, 1e30), (9, 0.01)])
def test_a_row_s_error_is_small_beside_its_length_and_its_spread(mean, spread):
    noise = np.random.default_rng(1).standard_normal((100, 7, 50))
    draws = (mean + spread * noise).astype(np.float32)
    coarse, exact = rounded_rows(draws, draws[0], 8), draws.astype(float)
    assert coarse.dtype == np.float32
    lengths = np.sqrt([np.sum(v**2, axis=2) for v in (exact, exact - exact[0])])
    error = np.abs(coarse - exact).max(axis=2)
    assert (error <= 2**-8 * lengths.min(axis=0)).all()
    assert (error[1:] > 2**-10 * lengths.min(axis=0)[1:]).all()


def test_the_ends_of_the_range_survive():
    limits = np.finfo(np.float32)
    values = np.array([0, 1e-45, limits.tiny, limits.max, np.inf, np.nan], np.float32)
    for reference in (values, -values, np.ones_like(values)):
        np.testing.assert_equal(rounded(values, reference, 8), values)
        np.testing.assert_equal(rounded_rows(values, reference, 8), values)


def test_larger_studies_keep_more_bits():
    assert [useful_bits(n) for n in (10, 4096, 4097, 10**5)] == [8, 8, 9, 11]
