import json
import shutil

import pandas as pd
import pytest

import q2_arc
from tests.changes.studies import analysed
from tests.report import hostile
from tests.tables import independent_counts


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    table, metadata = independent_counts(18, len(hostile.IDS), effect=1)
    other = independent_counts(18, 4, seed=1)[0]
    changes = analysed(
        table.set_axis(hostile.IDS, axis=1),
        metadata,
        "group * age",
        other_tables=[other],
    )
    folder = tmp_path_factory.mktemp("changes")
    changes.save(folder)
    return changes, folder


def test_changes_come_back_exactly(saved):
    changes, folder = saved
    again = q2_arc.Changes.load(folder)
    for name in "fold_changes", "tests":
        pd.testing.assert_frame_equal(
            getattr(again, name), getattr(changes, name), check_exact=True
        )
    assert again.warnings == changes.warnings != () and repr(again) == repr(changes)


def _manifest(**changed):
    return lambda data: json.dumps(json.loads(data) | changed).encode()


@pytest.mark.parametrize(
    "name, damage, message",
    [
        ("format.json", _manifest(version=2), "Upgrade q2-arc"),
        ("format.json", _manifest(format="ArcNetwork"), "not 'ArcChanges'"),
        ("format.json", _manifest(settings={"colour": 1}), "manifest .* is damaged"),
        ("format.json", _manifest(level=95), "level must lie"),
        ("format.json", _manifest(warnings="none"), "list of text"),
        ("tests.tsv", lambda data: b"".join(data.splitlines(True)[:-1]), "cut short"),
        ("tests.tsv", lambda data: data.replace(b"\t0.", b"\t7.", 1), "outside 0 to 1"),
        ("tests.tsv", lambda data: data.replace(b"\t0.", b"\tx", 1), "not all numbers"),
        ("fold-changes.tsv", lambda data: data.replace(b"age", b"sex"), "not those of"),
        ("study.h5", lambda data: data[:3000], "truncated or damaged"),
    ],
)
def test_damage_is_named(saved, tmp_path, name, damage, message):
    folder = shutil.copytree(saved[1], tmp_path / "copy")
    (folder / name).write_bytes(damage((folder / name).read_bytes()))
    with pytest.raises(ValueError, match=message):
        q2_arc.Changes.load(folder)
