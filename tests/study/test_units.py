import re

import numpy as np
import pandas as pd
import pytest

from q2_arc._settings import Settings
from q2_arc._study.folds import split
from q2_arc._study.new_samples import encode_new_samples
from q2_arc._study.prepare import prepare
from tests.study.inputs import from_metadata, make_metadata, make_table, suspicions

CAGE = np.repeat([*"ABC"], 12)
MOUSE = np.tile(np.repeat([1.0, 2, 3, 4], 3), 3)
ANIMAL = np.repeat(np.arange(12), 3)


def mice(**extra):
    return make_metadata(**{"cage": CAGE, "mouse": MOUSE} | extra).drop(columns="host")


@pytest.mark.parametrize("name", ["cage/mouse", " cage / mouse", "`cage`/`mouse`"])
def test_columns_name_the_subject_together(name):
    study = from_metadata(mice(), "cage", subject_column=name)
    assert study.subjects.tolist() == ANIMAL.tolist()
    assert study.subject_ids[4] == "B/1"
    assert suspicions(study) == []


def test_a_column_of_that_very_name_wins():
    metadata = mice(**{"cage/mouse": [*"xy"] * 18})
    assert from_metadata(metadata, subject_column="cage/mouse").subject_ids == (*"xy",)


def test_slashes_in_names_and_labels_pool_nothing():
    metadata = mice(**{"a/b": ["1/2", "1", "1%2F2"] * 12, "c": ["3", "2/3", "3"] * 12})
    study = from_metadata(metadata, subject_column="a/b/c/sex")
    assert len(study.subject_ids) == 6
    new = encode_new_samples(study, metadata, "a/b/c/sex")
    assert new.subjects.tolist() == study.subjects.tolist()


@pytest.mark.parametrize(
    "name, message",
    [
        ("cgae/mouse", "column 'cgae'.*Did you mean 'cage'"),
        ("cage/mous", "column 'mous'.*Did you mean 'mouse'"),
        *((f"cage{mark}mouse", "write 'cage/mouse'") for mark in ":+,_ "),
    ],
)
def test_a_mistake_in_the_pair_never_offers_one_column_for_both(name, message):
    with pytest.raises(ValueError, match=message):
        from_metadata(mice(), subject_column=name)


def test_a_blank_in_either_column_is_missing():
    metadata = mice()
    metadata.loc["s00", "cage"] = metadata.loc["s35", "mouse"] = None
    study = from_metadata(metadata, subject_column="cage/mouse", missing="drop")
    assert set(study.dropped_samples) == {"s00", "s35"}


@pytest.mark.parametrize("mouse", [[1, 4, 5, 1], ["1", "4.0", "", "1"]])
def test_new_samples_find_their_subjects(mouse):
    study = from_metadata(mice(), subject_column="cage/mouse")
    new = pd.DataFrame({"cage": [*"BCAD"], "mouse": mouse})
    found = encode_new_samples(study, new, "cage/mouse").subjects
    assert found.tolist() == [4, 11, -1, -1]
    assert (encode_new_samples(study, new[["mouse"]], "cage/mouse").subjects < 0).all()


def test_each_animal_is_held_out_whole():
    models = {"m": Settings(subject_column="cage/mouse", random_seed=0)}
    folds, _ = split(make_table(), mice(), models, 12, lambda *_: None)
    held = sorted(fold.held_out["m"].ids for fold in folds)
    assert held == [tuple(ids) for ids in mice().groupby(ANIMAL).groups.values()]


def test_mice_numbered_within_cages_are_warned_of():
    (warning,) = suspicions(from_metadata(mice(), subject_column="mouse"))
    assert "set subject_column to 'cage/mouse'" in warning
    (hint,) = suspicions(from_metadata(mice(), "age"))
    assert "set subject_column to 'cage/mouse'" in hint


@pytest.mark.parametrize(
    "metadata",
    [
        mice(mouse=ANIMAL),
        mice(mouse=ANIMAL, cage=np.roll(CAGE, 1)),
        mice().rename(columns={"cage": "body_site"}),
    ],
)
def test_subjects_that_move_or_are_sampled_at_each_site_are_not(metadata):
    assert suspicions(from_metadata(metadata, subject_column="mouse")) == []


@pytest.mark.parametrize(
    "name", ["host_subject_id", "PatientID", "participant-no", "SUBJECT", "Mouse.ID"]
)
def test_repeated_sampling_is_hinted_at_until_it_is_modelled(name):
    metadata = make_metadata(**{name: ANIMAL}).drop(columns="host")
    (hint,) = suspicions(from_metadata(metadata, "age"))
    assert re.match(f"'{name}' looks like repeated.*36 samples share 12 labels", hint)
    assert suspicions(from_metadata(metadata, "age", subject_column=name)) == []
    assert suspicions(from_metadata(metadata, f"C({name})")) == []


@pytest.mark.parametrize(
    "name, values",
    [
        ("subject", range(36)),
        ("subject", [*range(18), *["not provided"] * 18]),
        ("host", ["cow", "pig", "sheep"] * 12),
        ("host_age", ANIMAL),
        ("patient_group", ANIMAL),
    ],
)
def test_other_columns_are_not_taken_for_repeated_subjects(name, values):
    metadata = make_metadata().drop(columns="host").assign(**{name: values})
    assert suspicions(prepare(make_table(), metadata, Settings(formula="age"))) == []
