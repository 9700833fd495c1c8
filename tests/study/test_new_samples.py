import numpy as np
import pandas as pd
import pytest

from q2_arc._study.new_samples import encode_new_samples
from tests.study.inputs import from_metadata, make_metadata


@pytest.fixture(scope="module")
def study():
    return from_metadata(make_metadata(), "diet + age", subject_column="host")


def test_new_samples_take_the_median_depth(study):
    new = encode_new_samples(study, make_metadata(), "host")
    raw = new.designs["abundance"] @ np.linalg.inv(study.designs["abundance"].to_user)
    np.testing.assert_allclose(np.exp(raw[:, -1]), np.median(study.depth))
    assert not new.log_depth.any()


@pytest.mark.parametrize("host", [[3, 77, None], ["3", "x", ""], ["3.0", "33", None]])
def test_known_subjects_are_reused_and_others_are_new(study, host):
    metadata = pd.DataFrame({"diet": "fish", "age": 30, "host": host})
    assert encode_new_samples(study, metadata, "host").subjects.tolist() == [2, -1, -1]


def test_without_the_subject_column_every_subject_is_new(study):
    metadata = make_metadata().drop(columns="host")
    assert (encode_new_samples(study, metadata, "host").subjects == -1).all()


def test_a_label_that_was_text_may_come_back_as_a_number():
    study = from_metadata(
        make_metadata(host=["007", "1.10"] * 18), subject_column="host"
    )
    new = encode_new_samples(study, pd.DataFrame({"host": [1.1, 7]}), "host")
    assert new.subjects.tolist() == [1, 0]


@pytest.mark.parametrize(
    "columns, message",
    [
        ({"diet": "air", "age": 3}, "never saw: 'air' in sample 'n'.*knows 'fish', "),
        ({"diet": "fish", "Age": 3}, "needs the column 'age'.*Did you mean 'Age'"),
        ({"diet": "fish", "age": None}, "'age' is blank for 1 sample: 'n'"),
        ({"diet": "fish", "age": "3,5"}, "finite numbers, but has '3,5'"),
        ({"diet": "fish", "age": 1e300}, "'n' lie impossibly far"),
        ({}, "needs the column 'diet'"),
    ],
)
def test_unusable_new_metadata_is_explained(study, columns, message):
    with pytest.raises(ValueError, match=message):
        encode_new_samples(study, pd.DataFrame(columns, ["n"]), "host")
