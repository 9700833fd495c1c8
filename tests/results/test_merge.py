import numpy as np
import pytest

from q2_arc._sampling.fitting import sample
from q2_arc._results.merge import merge
from tests.fits import arrays, quick_fit


def test_chains_run_apart_merge_into_the_same_fit(example):
    whole = quick_fit(example[0], thin="auto")
    merged = merge([sample(whole.study, whole.settings, [number]) for number in (1, 0)])
    np.testing.assert_equal(list(arrays(merged).values()), list(arrays(whole).values()))
    assert merged.settings == whole.settings


def test_only_other_chains_of_the_same_model_and_data_merge(example):
    table = example[0]
    first = quick_fit(table)
    assert (
        merge([first, quick_fit(table, random_seed=2, chains=1)]).settings.chains == 3
    )
    for other, message in [
        (quick_fit(table, chains=1), "same chain"),
        (quick_fit(table, random_seed=2, rank=2), "rank is 2, not 'auto'"),
        (quick_fit(table + (table > 0), random_seed=2), "other data"),
    ]:
        with pytest.raises(ValueError, match=message):
            merge([first, other])
