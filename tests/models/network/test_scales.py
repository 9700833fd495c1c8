import numpy as np
import pytest
from scipy import sparse, stats

from q2_arc._models.network.scales import POWERS, choose_scales
from q2_arc._study.table import reads

pytestmark = pytest.mark.slow

SAMPLES, FEATURES = 400, 60


def without_ties(proportions):
    return reads.without_ties(proportions, np.random.default_rng(0))


def of_power(power, zeros=0.3):
    """Amounts whose power is normal, and the centre and spread of that normal."""
    rng = np.random.default_rng(1)
    centre = rng.lognormal(0, 1, FEATURES) ** power
    spread = centre * min(power, 0.25) * rng.uniform(0.6, 1.1, FEATURES)
    amounts = np.abs(rng.normal(centre, spread, (SAMPLES, FEATURES))) ** (1 / power)
    return amounts * (rng.random(amounts.shape) >= zeros), centre, spread


def closed(amounts):
    return sparse.csr_matrix(amounts / amounts.sum(axis=1, keepdims=True))


@pytest.mark.parametrize("zeros", [0, 0.5])
@pytest.mark.parametrize("power", POWERS)
def test_the_power_of_a_table_is_found(power, zeros):
    assert choose_scales(closed(of_power(power, zeros)[0]), "auto", None).power == power


@pytest.mark.parametrize("power", [POWERS[0], 0.37, 0.5])
def test_the_scales_and_amounts_are_found_up_to_a_unit(power):
    amounts, centre, spread = of_power(power)
    scales = choose_scales(closed(amounts), power, None)
    logs = np.log(amounts.sum(axis=1))
    unit, cells = np.exp(power * logs.mean()), np.count_nonzero(amounts, axis=0).min()
    assert scales.power == power
    assert np.abs((scales.centre * unit - centre) / spread).max() < 4 / cells**0.5
    assert np.abs(np.log(scales.spread * unit / spread)).max() < 4 / (2 * cells) ** 0.5
    errors = np.log(scales.radius) / power - (logs - logs.mean())
    # Each of a sample's cells measures its log amount with an error of 1 / g.
    expected = np.mean(1 / ((amounts > 0) @ (power * centre / spread) ** 2)) ** 0.5
    assert abs(errors.mean()) < 1e-9
    assert errors.std() < 1.2 * expected


def test_a_load_gives_the_radii_and_its_blanks_are_found_in_its_unit():
    amounts = of_power(0.5)[0]
    logs, blank = np.log(amounts.sum(axis=1)), np.arange(SAMPLES) % 3 == 0
    scales = choose_scales(closed(amounts), 0.5, np.where(blank, np.nan, logs + 20))
    errors = np.log(scales.radius) / 0.5 - (logs - logs[~blank].mean())
    np.testing.assert_allclose(errors[~blank], 0, atol=1e-9)
    assert abs(errors[blank].mean()) < 0.03
    assert errors[blank].std() < 0.1


def test_the_slope_is_the_rise_of_a_typical_cell_for_a_unit_of_log_amount():
    scales = choose_scales(closed(of_power(0.3)[0]), 0.3, None)
    rise = (scales.centre ** (1 / 0.3) * np.exp(1e-6)) ** 0.3 - scales.centre
    np.testing.assert_allclose(scales.slope, rise / scales.spread / 1e-6, rtol=1e-5)


@pytest.mark.parametrize("least", [1, 2, 5])
@pytest.mark.parametrize("typical", [5, 3000])
def test_counts_are_recovered_from_proportions_and_moved_within_a_read(least, typical):
    rng = np.random.default_rng(2)
    counts = least + rng.geometric(1 / typical, (SAMPLES, FEATURES))
    counts *= rng.random(counts.shape) < 0.7
    counts[:, 0] = least
    proportions = closed(counts)
    moves = without_ties(proportions).toarray() * counts.sum(axis=1)[:, None] - counts
    np.testing.assert_array_equal(moves[counts == 0], 0)
    assert np.abs(moves).max() <= 0.5
    assert stats.kstest(moves[counts > 0], "uniform", (-0.5, 1)).pvalue > 1e-4
    assert (proportions != closed(counts)).nnz == 0
    assert (without_ties(proportions) != without_ties(proportions)).nnz == 0


@pytest.mark.parametrize("power", [POWERS[0], 0.5])
def test_proportions_that_are_not_of_counts_are_left_alone(power):
    proportions = closed(of_power(power)[0])
    assert (without_ties(proportions) != proportions).nnz == 0
