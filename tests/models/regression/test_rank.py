"""``auto`` on large tables, which keeps the factors that last."""

import numpy as np
import pandas as pd
import pytest

from q2_arc._models.regression import rank as _rank
from tests.fits import quick_problem, sample

pytestmark = pytest.mark.slow


def fitted(factors, strength, **settings):
    """Of a 300 × 150 table whose presences and amounts each have so many factors."""
    rng = np.random.default_rng(0)
    presence, amount = (
        rng.normal(size=(300, factors)) @ rng.normal(0, strength, (factors, 150))
        + rng.normal(size=(300, 150))
        for _ in range(2)
    )
    table = (
        pd.DataFrame((presence > -0.5) * (30 + amount) ** 2).rename(str).T.rename(str).T
    )
    settings |= {"chains": 1, "warmup": 400, "draws": 4}
    return sample(*quick_problem(table, formula="1", **settings)).chains[0].layers


@pytest.mark.parametrize("factors", [0, 3])
def test_few_false_factors_are_kept(factors):
    for draws in fitted(factors, 0.5).values():
        assert max(factors, 1) <= draws.rank <= factors + 2


def test_the_rank_passes_its_start_where_the_table_holds_more():
    rank = fitted(40, 1.0, occurrence_rank=0)["abundance"].rank
    assert _rank.AUTO_START < 40 <= rank <= 40 + 8
