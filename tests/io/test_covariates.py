import numpy as np
import pandas as pd
import pytest

from q2_arc._io.covariates import read_covariates, write_covariates

FRAME = pd.DataFrame(
    {"dose": [1 / 3, np.nan, 2.0], "code": ["007", "1.10", np.nan]},
    pd.Index(["01", "NA", 'a"b'], name="sample-id"),
)


def test_values_ids_and_types_survive(tmp_path):
    write_covariates(FRAME, tmp_path)
    pd.testing.assert_frame_equal(read_covariates(tmp_path), FRAME, check_exact=True)


def test_an_id_that_would_be_a_comment_is_refused(tmp_path):
    with pytest.raises(ValueError, match="'#1' would be read as a comment"):
        write_covariates(FRAME.rename({"01": "#1"}), tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"# Nothing.\n", "has no covariates"),
        (b"id\tx\n#q2:types\tnumeric\na\thigh\n", "text in the numeric column 'x'"),
        (b"id\tx\na\t1\t2\n", "more cells than its header"),
        (b"id\tx\na\t1\na\t2\n", "each sample and column once"),
        (b"\xff\xfe", "not a TSV file"),
    ],
)
def test_damage_is_named(tmp_path, text, message):
    write_covariates(FRAME, tmp_path)
    (tmp_path / "covariates.tsv").write_bytes(text)
    with pytest.raises(ValueError, match=message):
        read_covariates(tmp_path)
