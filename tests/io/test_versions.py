import numpy as np
import pytest

from q2_arc._io.versions import Format

GROWN = Format(
    "Thing",
    (
        lambda old: old | {"size": 3},
        lambda old: {"width": old["size"], "colour": old["colour"]},
    ),
)


@pytest.mark.parametrize(
    ("version", "stored", "width"),
    [(1, {}, 3), (np.int64(2), {"size": 4}, 4), (3, {"width": 5}, 5)],
)
def test_a_description_takes_every_step_since_its_version(version, stored, width):
    now = GROWN.migrate(stored | {"colour": "red"}, version)
    assert now == {"width": width, "colour": "red"}


def test_a_newer_version_is_refused():
    with pytest.raises(ValueError, match="Thing has format version 4.*up to version 3"):
        GROWN.migrate({}, 4)


@pytest.mark.parametrize("version", [None, 0, -1, True, 1.0, "1", [1]])
def test_what_is_no_version_is_refused(version):
    with pytest.raises(ValueError, match="does not state a format version"):
        GROWN.migrate({}, version)
