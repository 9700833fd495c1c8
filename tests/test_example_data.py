import runpy
from pathlib import Path

import biom
import pytest

FOLDER = Path(__file__).parents[1] / "example_data"


@pytest.mark.parametrize(
    ("folder", "shape"), [(FOLDER, (60, 120)), (FOLDER / "network", (45, 320))]
)
def test_the_files_are_what_the_script_writes(tmp_path, folder, shape):
    runpy.run_path(str(folder / "generate.py"))["write"](tmp_path)
    written, stored = (
        {path.name: path.read_text() for path in f.glob("*.tsv")}
        for f in (tmp_path, folder)
    )
    assert written == stored
    written, stored = (
        {path.name: biom.load_table(str(path)) for path in f.glob("*.biom")}
        for f in (tmp_path, folder)
    )
    assert written == stored
    assert stored["table.biom"].shape == shape
