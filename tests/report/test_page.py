import csv

import pandas as pd

from q2_arc._report.page import write_table
from tests.report import hostile


def test_no_text_in_a_table_is_a_formula_and_numbers_keep_their_sign(tmp_path):
    table = pd.DataFrame({"=name": [*hostile.IDS, " =1", "a\tb"], "value": -0.5})
    write_table(tmp_path, "table", table)
    with (tmp_path / "table.tsv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file, delimiter="\t")
    assert header == ["'=name", "value"]
    assert rows == [[text, "-0.5"] for text in [*hostile.DEFUSED, "' =1", "a\tb"]]
    assert table.iloc[0, 0] == "+1+1"
