"""Splitting a study into groups."""

import numpy as np
import pandas as pd
import pytest

from q2_arc._settings import GroupSettings
from q2_arc._study.groups import prepare_groups
from tests.known_networks import framed

COUNTS = framed(
    np.random.default_rng(0).poisson(np.geomspace(5, 90, 60), (5, 60)).T + 1
)
TWO = np.repeat(["a", "b"], 30)


def prepared(columns, counts=COUNTS, **settings):
    metadata = pd.DataFrame(columns, counts.index)
    return prepare_groups(counts, metadata, GroupSettings(group_column="g", **settings))


def test_numbers_are_labels_in_their_order_after_the_reference():
    columns = {"g": np.repeat([10.0, 2.0, 0.5], 20)}
    assert list(prepared(columns).groups) == ["0.5", "2", "10"]
    study = prepared(columns, reference_levels=["g::10"])
    assert list(study.groups) == ["10", "0.5", "2"]
    assert study.groups["2"].sample_ids == tuple(COUNTS.index[20:40])


def test_a_feature_that_is_rare_in_one_group_is_dropped_and_named():
    counts = COUNTS.copy()
    counts.iloc[34:, 1] = 0
    study = prepared({"g": TWO, "load": 1e9}, counts, load_column="load")
    assert "of the group 'b'" in study.dropped_features["f0001"]
    assert any("'f0001'" in text and "'b'" in text for text in study.warnings)
    rest, group = counts.drop(columns="f0001")[:30], study.groups["a"]
    totals = rest.sum(axis=1)
    np.testing.assert_allclose(group.proportions.toarray(), rest.div(totals, axis=0))
    share = totals / counts[:30].sum(axis=1)
    np.testing.assert_allclose(group.log_load, np.log(1e9 * share))


def test_each_group_keeps_the_terms_that_vary_in_it():
    columns = {"g": TWO, "site": ["x"] * 40 + ["y"] * 20, "age": np.arange(60.0) % 7}
    study = prepared(columns, formula="g + site + age", adjust_depth=False)
    designs = [group.designs["abundance"] for group in study.groups.values()]
    assert [len(design.names) for design in designs] == [2, 3]
    np.testing.assert_allclose(designs[1].matrix[:, 1:].mean(axis=0), 0, atol=1e-12)
    np.testing.assert_allclose(designs[1].matrix[:, 1:].std(axis=0), 1)


def test_subjects_cross_groups_or_repeat_within_them():
    columns = {"g": TWO, "s": np.arange(60) % 30, "cage": np.arange(60) // 6}
    study = prepared(columns, subject_column="s", random_effects=["cage"])
    assert (study.crossing[:30] == study.crossing[30:]).all()
    assert [len(g.ids) for g in study.groups["b"].groupings] == [5]
    study = prepared(
        {"g": TWO, "s": np.r_[np.arange(30) // 3, 10:40]}, subject_column="s"
    )
    assert study.crossing is None


def test_blanks_can_be_dropped_and_small_groups_are_warned_of():
    study = prepared({"g": ["", *TWO[1:]]}, missing="drop")
    assert study.dropped_samples == {"s0000": "a blank in 'g'"}
    assert any("'a' has only 29 samples" in text for text in study.warnings)


@pytest.mark.parametrize(
    ("columns", "settings", "message"),
    [
        ({"G": TWO}, {}, "Did you mean 'G'"),
        ({"g": "a"}, {}, "has 1 group"),
        ({"g": np.arange(60)}, {}, "has 60 groups"),
        ({"g": ["", *TWO[1:]]}, {}, "a blank in 'g'"),
        ({"g": ["c", *TWO[1:]]}, {}, "'c' has 1 sample"),
        ({"g": TWO}, {"reference_levels": ["g::z"]}, "names the group 'z'"),
        ({"g": TWO, "n": [1e9] * 30 + [None] * 30}, {"load_column": "n"}, "each group"),
    ],
)
def test_what_cannot_be_compared_is_refused(columns, settings, message):
    with pytest.raises(ValueError, match=message):
        prepared(columns, **settings)
