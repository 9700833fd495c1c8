import numpy as np
import pytest

from q2_arc._models.arc.abundance.load import OFFSET_SPREAD, Load
from q2_arc._models.arc.abundance.radius import LOAD_ERROR
from tests.models.planting import Fault, trials
from tests.models.wide import Dense, assert_close, wide

pytestmark = pytest.mark.slow


@trials(
    ["load"],
    Fault(Load.update, "len(gaps)", "(len(gaps) - 1)"),
    Fault(Load.update, "precision ** (-0.5)", "1.1 * precision ** (-0.5)"),
)
def test_the_offset_is_that_of_a_gaussian_process_given_the_gaps(trial):
    layer = wide("abundance", trial.options)
    dense = Dense(layer)
    gaps = np.log(dense.r) - layer.load.half_log
    gaps, variance = gaps[~np.isnan(gaps)], OFFSET_SPREAD**2
    covariance = variance + LOAD_ERROR**2 * np.eye(len(gaps))
    gain = np.linalg.solve(covariance, np.full(len(gaps), variance))
    expected = dense.rng.normal(gain @ gaps, np.sqrt(variance * (1 - gain.sum())))
    with trial.running():
        layer.load.update(layer.rng, layer.radius)
        assert_close(layer.load.offset, expected, 1e-6)
