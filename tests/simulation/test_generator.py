import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from q2_arc._simulation.generator import SPARSITIES, simulate


def test_a_seed_gives_one_valid_study_with_sorted_ids():
    first, second = (simulate(101, 12, random_seed=2**127) for _ in "12")
    pd.testing.assert_frame_equal(first.table, second.table)
    assert not first.table.equals(simulate(101, 12, random_seed=1).table)
    np.testing.assert_allclose(first.table.sum(axis=1), 1)
    assert first.table.index.is_monotonic_increasing
    assert first.table.columns.is_monotonic_increasing
    assert first.table.index.equals(first.covariates.index)
    assert first.table.columns.equals(first.truth.mean.index)
    np.testing.assert_allclose(first.covariates.loc[:, "h1":"h5"].std(ddof=0), 1)


@pytest.mark.parametrize("sparsity", SPARSITIES)
def test_presence_follows_the_stated_probabilities(sparsity):
    simulation = simulate(350, 500, sparsity, random_seed=0)
    present = simulation.table.to_numpy().ravel() > 0
    chance = simulation.probability.to_numpy().ravel()
    variance = 1 + 0.35**2 + 2 * 0.4**2 + 5 * 0.2**2 + 2 * 0.5**2
    expected = ndtr(SPARSITIES[sparsity] / np.sqrt(variance))
    assert present.mean() == pytest.approx(expected, abs=0.015)
    for low in (0, 0.25, 0.5, 0.75):
        band = (low <= chance) & (chance < low + 0.25)
        assert present[band].mean() == pytest.approx(chance[band].mean(), abs=0.015)


def test_a_nearly_empty_sample_gets_its_two_likeliest_features():
    simulation = simulate(500, 4, "high", random_seed=0)
    present = simulation.table.to_numpy() > 0
    likeliest = np.argsort(simulation.probability.to_numpy())[:, -2:]
    assert present.sum(axis=1).min() == 2
    assert np.take_along_axis(present, likeliest, 1).all(axis=1).mean() > 0.8


def test_the_truth_is_the_correlation_of_the_latent_abundances():
    # With many features the radius barely varies, so it can be ignored.
    simulation = simulate(3000, 400, "low", random_seed=0)
    present = simulation.table.to_numpy() > 0
    latent = np.sqrt(simulation.table.to_numpy() * present.sum(axis=1, keepdims=True))
    design = simulation.covariates.assign(one=1).to_numpy()
    residuals = pd.DataFrame(np.nan, range(3000), range(20))
    for k in residuals:
        x, y = design[present[:, k]], latent[present[:, k], k]
        residuals.loc[present[:, k], k] = y - x @ np.linalg.lstsq(x, y, rcond=None)[0]
    errors = residuals.corr().to_numpy() - simulation.truth.mean.to_numpy()[:20, :20]
    assert np.sqrt(np.mean(errors**2)) < 0.06


def test_blocks_are_tight_and_the_last_opposes_the_rest():
    truth = simulate(5, 80, dependence="block", random_seed=0).truth.mean.to_numpy()
    blocks = truth.reshape(4, 20, 4, 20).mean(axis=(1, 3))
    assert np.diag(blocks).min() > 0.9
    assert np.abs(blocks[np.triu_indices(3, 1)]).max() < 0.05
    assert blocks[3, :3].max() < -0.5


@pytest.mark.parametrize(
    "name, value",
    [("samples", 4), ("features", 2), ("sparsity", "none"), ("dependence", "blocks")],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=f"{name} must be"):
        simulate(**{name: value})
