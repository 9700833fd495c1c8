"""Small layers, and checks of repeated draws against dense formulas."""

import numpy as np
from scipy import stats

from tests.models.joint import AbundanceSimulator, Case, OccurrenceSimulator

REPEATS = 4000


def simulated(layer, *options, prior="paper"):
    """A simulator whose layer holds parameters and data drawn from the model."""
    kind = AbundanceSimulator if layer == "abundance" else OccurrenceSimulator
    simulator = kind(Case(layer, prior, options), seed=4)
    simulator.draw_parameters()
    simulator.draw_data()
    return simulator


def repeated(update, *arrays):
    """Results of ``update``, with ``arrays`` put back before each and at the end."""
    originals, results = [array.copy() for array in arrays], []
    for _ in range(REPEATS):
        results.append(np.array(update()))
        for array, original in zip(arrays, originals, strict=True):
            array[:] = original
    return np.array(results)


def assert_standard_normal(draws):
    draws = draws.reshape(len(draws), -1)
    error = 4.5 / len(draws) ** 0.5
    np.testing.assert_allclose(draws.mean(axis=0), 0, atol=error)
    second = draws.T @ draws / len(draws)
    np.testing.assert_allclose(second, np.eye(len(second)), atol=2**0.5 * error)


def assert_gaussian(draws, precision, linear):
    """That ``draws`` are N(Q⁻¹b, Q⁻¹), for the precision Q and linear term b."""
    mean = np.linalg.solve(precision, linear.T).T
    assert_standard_normal((draws - mean) @ np.linalg.cholesky(precision))


def assert_density(draws, log_density):
    grid = np.linspace(draws.min() - draws.std(), draws.max() + draws.std(), 4001)
    with np.errstate(invalid="ignore"):
        heights = np.nan_to_num([log_density(x) for x in grid], nan=-np.inf)
    area = np.cumsum(np.exp(heights - heights.max()))
    assert (
        stats.kstest(np.interp(draws, grid, area / area[-1]), "uniform").pvalue > 1e-4
    )
