import numpy as np
import pytest

from q2_arc._numerics.stats.auc import auc


def test_auc_counts_ordered_pairs_and_half_the_ties():
    rng = np.random.default_rng(0)
    present = rng.random(200) < 0.3
    score = rng.integers(0, 5, 200) + present
    signs = np.sign(score[present, None] - score[~present])
    assert auc(present, score) == pytest.approx((signs.mean() + 1) / 2)


@pytest.mark.parametrize("value", [True, False])
def test_auc_needs_both_kinds_of_cell(value):
    assert np.isnan(auc(np.full(4, value), np.arange(4)))
