import numpy as np
import pandas as pd
import pytest

from q2_arc._numerics.graphs.partitions import group_means, join
from q2_arc._settings import Settings
from q2_arc._study.folds import split
from q2_arc._study.new_samples import encode_new_samples
from tests.study.inputs import from_metadata, make_metadata, make_table, warned

NUMBER = np.arange(36)
# Three hosts a cage, and batches that cross both.
METADATA = make_metadata(cage=NUMBER // 12, pen=NUMBER // 4 % 3, batch=NUMBER % 2)


def study_of(*names, metadata=METADATA, **parameters):
    return from_metadata(metadata, random_effects=list(names), **parameters)


def test_each_column_gives_a_grouping_after_the_subjects():
    study = study_of("cage", "batch", subject_column="host")
    assert [g.name for g in study.groupings] == ["subjects", "cage", "batch"]
    np.testing.assert_equal(study.levels, [NUMBER // 4, NUMBER // 12, NUMBER % 2])
    assert study.first_levels.tolist() == [0, 9, 12]
    np.testing.assert_equal(study_of("cage/pen").levels, [NUMBER // 4])


@pytest.mark.parametrize(
    "names, parameters, message",
    [
        (["cge"], {}, "random_effects.*'cge'.*'cage'"),
        (["cage", "cage"], {}, "same groups"),
        (["cage/pen"], {"subject_column": "host"}, "subject_column and 'cage/pen'"),
        (["diet"], {"formula": "diet"}, "both in random_effects and a covariate"),
        (["batch"], {"formula": "sex"}, "one level for each group of 'batch'"),
        (["one"], {}, "random_effects 'one' has a single group"),
        (["own"], {}, "one sample for each group"),
        (["gap"], {}, "'gap'"),
    ],
)
def test_what_cannot_be_fitted_is_refused(names, parameters, message):
    metadata = METADATA.assign(one="x", own=NUMBER, gap=["", *"ab" * 17, "a"])
    with pytest.raises(ValueError, match=message):
        study_of(*names, metadata=metadata, **parameters)


def test_mice_numbered_within_cages_bring_a_warning():
    metadata = METADATA.rename(columns={"pen": "mouse"}).drop(columns="host")
    found = warned(study_of("cage", "mouse", metadata=metadata))
    assert "set random_effects to 'cage/mouse'" in found
    assert "mouse" not in warned(study_of("cage", "cage/mouse", metadata=metadata))


def test_new_samples_are_placed_in_each_grouping():
    study = study_of("cage", "batch", subject_column="host")
    new = pd.DataFrame({"host": [5, 99, 99], "cage": [1, 2, 7], "batch": [1, 0, 5]})
    found = encode_new_samples(study, new, "host").groups
    assert found.tolist() == [[4, -1, -1], [10, 11, -1], [13, 12, -1]]
    # A known host tells its cage, but not its batch.
    found = encode_new_samples(study, new[["host"]], "host").groups
    assert found.tolist() == [[4, -1, -1], [10, -1, -1], [-1, -1, -1]]


@pytest.mark.parametrize(
    "names, folds, whole, divided",
    [
        (["cage"], 3, "cage", None),
        (["cage"], 4, "host", "'cage'"),
        (["cage", "batch"], 3, "cage", "'batch'"),
    ],
)
def test_folds_keep_whole_the_groups_that_they_can(names, folds, whole, divided):
    settings = Settings(subject_column="host", random_effects=names, random_seed=1)
    parts, notes = split(make_table(), METADATA, {"m": settings}, folds, lambda *_: 0)
    for part in parts:
        held_out = METADATA[whole][list(part.held_out["m"].ids)]
        training = METADATA[whole][list(part.studies["m"].sample_ids)]
        assert not held_out.isin(training).any()
        assert part.units.nunique() == held_out.nunique()
        assert (part.held_out["m"].groups == -1).all()
    said = [note.split()[3] for note in notes if "kept whole" in note]
    assert said == ([divided] if divided else [])


def test_a_chain_of_overlaps_makes_one_block():
    first, second = np.array([0, 0, 1, 1, 2, 2]), np.array([0, 1, 1, 2, 3, 3])
    assert join([first, second]).tolist() == [0, 0, 0, 0, 1, 1]


def test_crossed_means_leave_what_least_squares_does():
    rng = np.random.default_rng(0)
    levels, values = rng.integers(5, size=(2, 80)), rng.normal(size=(80, 3))
    columns = np.hstack([np.eye(5)[row] for row in levels])
    means, rest = group_means(list(levels), values)
    fitted = columns @ np.linalg.lstsq(columns, values, rcond=None)[0]
    np.testing.assert_allclose(
        [values - rest, columns @ means], [fitted] * 2, atol=1e-6
    )
