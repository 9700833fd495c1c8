import dataclasses
import io

import h5py
import numpy as np
import pytest

from q2_arc._io.study import FORMAT, read_study, write_study
from q2_arc._io.versions import Format
from q2_arc._posterior.merge import same_study
from q2_arc._settings import Settings
from q2_arc._study.new_samples import encode_new_samples
from q2_arc._study.prepare import prepare
from tests.study.inputs import from_metadata, from_table, make_metadata, make_table

ODD_IDS = ["007", "1.10", "33001E607", "NA", "k__A; p__'B' \"C\"", " µ/x ", "array"]


@pytest.fixture(scope="module")
def study():
    return from_metadata(
        make_metadata(cells=[1e9, np.nan, 3e9] * 12),
        "diet * log(age)",
        occurrence_formula="age:sex",
        basis_columns=["dose", "age"],
        geographic=True,
        subject_column="host",
        load_column="cells",
    )


def stored(study):
    file = h5py.File(io.BytesIO(), "w")
    write_study(study, file)
    return file


def test_odd_ids_are_kept_exactly():
    table = make_table().assign(array=0, never=0).drop(columns="f7")
    table.columns = [*ODD_IDS[:-1], "7", "array", "never"]
    table.index = [*ODD_IDS, *table.index[7:]]
    metadata = make_metadata().set_axis(table.index)
    loaded = read_study(stored(prepare(table, metadata, Settings(formula="age"))))
    assert loaded.sample_ids == tuple(sorted(table.index))
    assert loaded.feature_ids == tuple(sorted(table.columns[:7]))
    assert list(loaded.dropped_features) == ["array", "never"]


def test_a_study_survives_storage(study):
    for original in (study, from_table(make_table() / 7)):
        assert same_study(read_study(stored(original)), original)


def test_a_stored_encoding_rebuilds_the_designs(study):
    loaded = read_study(stored(study))
    some = make_metadata().iloc[::-5]
    rebuilt = encode_new_samples(loaded, some, "host", study.depth[::-5])
    for layer, design in study.designs.items():
        np.testing.assert_allclose(
            rebuilt.designs[layer], design.matrix[::-5], atol=1e-12
        )
    assert rebuilt.subjects.tolist() == study.subjects[::-5].tolist()


def test_any_difference_makes_another_study(study):
    moved = study.proportions.copy()
    moved.data[:2] += [1e-6, -1e-6]
    for change in [
        {"proportions": moved},
        {"sample_ids": ("a", *study.sample_ids[1:])},
        {"subjects": study.subjects[::-1]},
        {"log_load": None},
        {"designs": dict.fromkeys(study.designs, study.designs["abundance"])},
    ]:
        assert not same_study(study, dataclasses.replace(study, **change))


def test_a_newer_version_is_refused(study):
    file = stored(study)
    file.attrs["version"] = 99
    with pytest.raises(ValueError, match="version 99.*Upgrade"):
        read_study(file)


@pytest.mark.parametrize(
    "path",
    [
        "description",
        "arrays/depth",
        "arrays/proportions/indptr",
        "arrays/designs/abundance/matrix",
    ],
)
@pytest.mark.parametrize("replacement", [None, [1, 2]])
def test_damage_is_a_value_error(study, path, replacement):
    file = stored(study)
    del file[path]
    if replacement:
        file[path] = replacement
    with pytest.raises(ValueError, match="stored study is damaged"):
        read_study(file)


def test_an_array_is_read_only_once(study):
    file = stored(study)
    text = file["description"][()].decode()
    file["description"][()] = text.replace("arrays/log_load", "arrays/./depth")
    with pytest.raises(ValueError, match="damaged: it names .*depth twice"):
        read_study(file)


def test_an_older_study_is_migrated(study, monkeypatch):
    file = stored(study)
    steps = *FORMAT.migrations, lambda old: old | {"depth": 2 * old["depth"]}
    monkeypatch.setattr("q2_arc._io.study.FORMAT", Format("study", steps))
    np.testing.assert_array_equal(read_study(file).depth, 2 * study.depth)
    np.testing.assert_array_equal(read_study(stored(study)).depth, study.depth)
