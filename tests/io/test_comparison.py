"""A comparison's folder."""

import re

import pandas as pd
import pytest

from q2_arc import Comparison
from tests.comparisons import three_tested
from tests.manual import ROOT


def test_a_comparison_comes_back_as_it_was(tmp_path):
    comparison = three_tested()
    comparison.save(tmp_path)
    for name, value in vars(Comparison.load(tmp_path)).items():
        if isinstance(value, pd.DataFrame):
            pd.testing.assert_frame_equal(value, getattr(comparison, name))
        else:
            assert value == getattr(comparison, name)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("format.json", '"version": 2', '"version": 99', "Upgrade q2-arc"),
        ("format.json", '"level": 0.95', '"level": "x"', "level must be a number"),
        ("format.json", '"p_value": [^,\n]*', '"p_value": 2.0', "p_value must be"),
        ("differences.tsv", r"[^\t]*\n\Z", "1.5\n", "column q"),
        ("statistics.tsv", r".*\n\Z", "", "cut short"),
        ("edges.tsv", "lfsr", "p", "columns of edges.tsv"),
        ("edges.tsv", r"\n1\t", "\n9\t", "unknown group"),
        ("edges.tsv", r"[^\t]*\n\Z", "nan\n", "column chance"),
        ("differences.tsv", r"(.*\n)\Z", r"\1\1", "two rows"),
        ("degrees.tsv", r".*\n\Z", "", "cut short"),
        ("changes.tsv", r".*\n\Z", "", "does not list"),
    ],
)
def test_damage_is_named(tmp_path, file, old, new, message):
    three_tested().save(tmp_path)
    text = (tmp_path / file).read_text("utf-8")
    (tmp_path / file).write_text(re.sub(old, new, text, count=1), "utf-8")
    with pytest.raises(ValueError, match=message):
        Comparison.load(tmp_path)


def test_a_released_comparison_replaces_a_tested_one_and_has_no_tests(tmp_path):
    released = Comparison.load(ROOT / "tests/released/0.2.0/groups/comparison")
    three_tested().save(tmp_path)
    released.save(tmp_path)
    again = Comparison.load(tmp_path)
    assert again.p_value is None and not (tmp_path / "statistics.tsv").exists()
    pd.testing.assert_frame_equal(again.differences, released.differences)
    with pytest.raises(ValueError, match="fitted jointly"):
        again.topology()
