import runpy
from pathlib import Path

import biom

FOLDER = Path(__file__).parents[1] / "example_data"


def test_the_files_are_what_the_script_writes(tmp_path):
    runpy.run_path(str(FOLDER / "generate.py"))["write"](tmp_path)
    for name in ("metadata.tsv", "taxonomy.tsv"):
        assert (tmp_path / name).read_text() == (FOLDER / name).read_text()
    fresh, kept = (biom.load_table(str(f / "table.biom")) for f in (tmp_path, FOLDER))
    assert fresh == kept
    assert kept.shape == (60, 120)
