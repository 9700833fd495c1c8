import numpy as np
import pytest
from scipy import stats

from q2_arc._models.regression.strata import find_strata
from tests.models.wide import assert_close

pytestmark = pytest.mark.slow


def test_strata_are_the_levels_of_each_covariate():
    rng = np.random.default_rng(0)
    site, sex = rng.integers(3, size=50), rng.integers(2, size=50)
    columns = np.column_stack([site == 1, site == 2, rng.normal(size=50), sex])
    design = np.column_stack([np.ones(50), stats.zscore(columns)])
    expected = [[site == 1, site == 2, site == 0], [sex == 1, sex == 0]]
    for strata, members in zip(find_strata(design), expected, strict=True):
        assert_close(strata.steps @ design.T, members)
        assert list(strata.of_sample) == list(np.argmax(members, axis=0))
    (whole,) = find_strata(design[:, [0, 3]])
    assert not whole.of_sample.any()
