from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from q2_arc._io.posterior import load
from q2_arc._posterior.merge import merge
from q2_arc._settings import Settings
from tests.fits import arrays, quick_fit, sample

RELEASED = Path(__file__).parents[1] / "released/0.1.0"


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


def test_fits_of_different_models_do_not_merge(example):
    class OtherSettings(Settings):
        pass

    first, second = (quick_fit(example[0], random_seed=seed) for seed in (1, 2))
    other = replace(first.model, name="other", settings=OtherSettings)
    second = replace(
        second, model=other, settings=OtherSettings(**asdict(second.settings))
    )
    with pytest.raises(ValueError, match="2 is of the model 'other'"):
        merge([first, second])


def test_wording_is_not_compared_but_what_was_dropped_is(example):
    table = example[0].assign(never=0)
    first, second = (quick_fit(table, random_seed=seed) for seed in (1, 2))

    def changed(**fields):
        return replace(second, study=replace(second.study, **fields))

    reasons = dict.fromkeys(second.study.dropped_features, "too rare")
    merged = merge([first, changed(warnings=("New.",), dropped_features=reasons)])
    assert merged.study.warnings == (*first.study.warnings, "New.")
    with pytest.raises(ValueError, match="other data"):
        merge([first, changed(dropped_features={})])


@pytest.mark.parametrize("name", ["every-option", "paper"])
def test_a_released_posterior_merges_with_a_new_fit(name):
    old = load(RELEASED / name / "posterior/posterior.h5")
    table, metadata = (
        pd.read_csv(RELEASED / name / file, sep="\t", index_col=0, comment="#")
        for file in ("table.tsv", "metadata.tsv")
    )
    new = quick_fit(table, metadata, **asdict(old.settings) | {"random_seed": 99})
    for fits in [old, new], [new, old]:
        assert len(merge(fits).chains) == 2 * len(old.chains)
