import numpy as np
import pytest

from q2_arc._posterior.merge import same_study
from q2_arc._settings import Settings
from q2_arc._study.folds import split
from q2_arc._study.prepare import prepare
from tests.study.inputs import IDS, make_metadata, make_table


def folds_of(table=None, metadata=None, folds=3, seed=2**127, **parameters):
    parts, _ = split(
        make_table() if table is None else table,
        make_metadata() if metadata is None else metadata,
        {"m": Settings(random_seed=seed, **{"formula": "age", **parameters})},
        folds,
        lambda study, settings: None,
    )
    return parts


def held_out(parts):
    return [part.held_out["m"].ids for part in parts]


def test_each_sample_is_held_out_once_and_the_seed_decides_where():
    found = held_out(folds_of())
    assert sorted(sum(found, ())) == IDS
    assert [len(ids) for ids in found] == [12, 12, 12]
    assert found == held_out(folds_of(make_table().iloc[::-1]))
    assert found != held_out(folds_of(seed=1))


def test_a_subjects_samples_stay_together():
    host = make_metadata()["host"]
    for part in folds_of(subject_column="host", folds=4):
        training = host[list(part.studies["m"].sample_ids)]
        assert not host[list(part.held_out["m"].ids)].isin(training).any()
        assert (part.held_out["m"].subjects == -1).all()


def test_levels_are_spread_over_the_folds():
    diet = make_metadata()["diet"]
    for ids in held_out(folds_of(formula="diet")):
        assert diet[list(ids)].value_counts().tolist() == [4, 4, 4]


def test_filters_and_encodings_know_only_the_training_part():
    table = make_table().assign(rare=[9] * 5 + [0] * 31)
    settings = Settings(formula="scale(age)", basis_columns=["dose"])
    parts = folds_of(table, formula=settings.formula, basis_columns=["dose"])
    assert any("rare" in part.studies["m"].dropped_features for part in parts)
    for part, ids in zip(parts, held_out(parts), strict=True):
        alone = prepare(table.drop(list(ids)), make_metadata(), settings)
        assert same_study(part.studies["m"], alone)
        counts = table.loc[list(ids), list(alone.feature_ids)]
        closed = counts.div(counts.sum(axis=1), axis=0)
        np.testing.assert_allclose(part.observed.toarray(), closed)
        depth = np.exp(part.held_out["m"].log_depth[:, 0]) * np.median(alone.depth)
        np.testing.assert_allclose(depth, table.loc[list(ids)].sum(axis=1))


def test_samples_that_cannot_be_scored_are_reported():
    table, metadata = make_table(), make_metadata()
    metadata.loc["s08", "diet"] = "air"
    table.loc["s09"] = [50, *[0] * 7]
    parts = folds_of(table, metadata, formula="diet")
    assert {k: v for part in parts for k, v in part.skipped.items()} == {
        "s08": "a level of 'diet' that only their own fold has",
        "s09": "fewer than two of the features that training kept",
    }
    assert len(sum(held_out(parts), ())) == 34


@pytest.mark.parametrize("folds", [1, 10, 2.5])
def test_an_impossible_number_of_folds_is_refused(folds):
    with pytest.raises(ValueError, match="from 2 to 9.*9 subjects"):
        folds_of(folds=folds, subject_column="host")


def test_a_fold_that_cannot_be_fitted_is_named():
    metadata = make_metadata(treated=[1] + [0] * 35)
    with pytest.raises(
        ValueError, match=r"outside fold \d of 3.*'treated' is constant"
    ):
        folds_of(metadata=metadata, formula="treated")
