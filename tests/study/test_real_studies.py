import io
import zipfile

import biom
import h5py
import numpy as np
import pandas as pd
import pytest

from q2_arc._settings import Settings
from q2_arc._study.prepare import prepare
from tests.study.inputs import suspicions


def read_table(folder):
    for path in folder.glob("table.tsv*"):
        return pd.read_csv(path, sep="\t", index_col=0).T
    if (folder / "table.biom").exists():
        return biom.load_table(str(folder / "table.biom"))
    with zipfile.ZipFile(folder / "table.qza") as archive:
        (name,) = (name for name in archive.namelist() if name.endswith(".biom"))
        return biom.Table.from_hdf5(h5py.File(io.BytesIO(archive.read(name))))


def read_metadata(folder):
    lines = (folder / "metadata.tsv").read_text().splitlines(keepends=True)
    text = "".join(line for line in lines if not line.startswith("#q2:"))
    return pd.read_csv(
        io.StringIO(text),
        sep="\t",
        index_col=0,
        converters={0: str},
        keep_default_na=False,
        na_values=[""],
    )


@pytest.mark.parametrize(
    "name, parameters, shape, width",
    [
        ("moving-pictures", {"formula": "BodySite"}, (34, 143), 5),
        ("ecam", {"formula": "month + delivery"}, (741, 234), 4),
        ("soils88", {"formula": "ph"}, (88, 2212), 3),
        ("vandeputte2021", {"load_column": "load"}, (709, 121), 2),
        (
            "hmp-v13",
            {"formula": "bodysite", "min_prevalence": 0.01, "min_depth": 500},
            (2908, 1360),
            19,
        ),
    ],
)
def test_a_real_study_takes_its_standard_model(
    arc_data, name, parameters, shape, width
):
    metadata = read_metadata(arc_data / name)
    table = read_table(arc_data / name)
    study = prepare(table, metadata, Settings(**parameters))
    assert study.proportions.shape == shape
    assert len(study.dropped_features) == table.shape[0] - shape[1]
    assert len(study.dropped_samples) == table.shape[1] - shape[0]
    assert np.linalg.matrix_rank(study.designs["abundance"].matrix) == width


BARLOW = {"formula": "Diet + Day", "subject_column": "mouse"}
ECAM = {"formula": "month + delivery"}
HOSTS = {"subject_column": "host_subject_id"}


@pytest.mark.parametrize(
    "name, parameters",
    [
        ("moving-pictures", {"formula": "BodySite"}),
        ("ecam", ECAM | HOSTS),
        ("soils88", {"formula": "ph"}),
        ("soils88", {"formula": "ph", "basis_columns": ["latitude", "longitude"]}),
        ("vandeputte2021", {"load_column": "load", "subject_column": "subject"}),
        ("hmp-v13", {"formula": "bodysite"}),
        ("ravel-bv", {"formula": "study_condition"}),
        ("barlow", BARLOW),
        ("barlow", BARLOW | {"load_column": "load"}),
    ],
)
def test_nothing_is_suspected_of_a_real_study(arc_data, name, parameters):
    table, metadata = read_table(arc_data / name), read_metadata(arc_data / name)
    assert suspicions(prepare(table, metadata, Settings(**parameters))) == []
    assert suspicions(prepare(table, None, Settings())) == []


def test_nothing_is_suspected_of_the_published_simulations(arc_data):
    folders = sorted((arc_data / "micone").iterdir())
    assert len(folders) == 42
    for folder in folders:
        assert suspicions(prepare(read_table(folder), None, Settings())) == [], folder


@pytest.mark.parametrize(
    "name, parameters, column",
    [
        ("ecam", ECAM, "host_subject_id"),
        ("vandeputte2021", {"load_column": "load"}, "subject"),
        ("barlow", {"formula": "Diet + Day"}, "mouse"),
    ],
)
def test_real_repeated_sampling_is_hinted_at(arc_data, name, parameters, column):
    table, metadata = read_table(arc_data / name), read_metadata(arc_data / name)
    (hint,) = suspicions(prepare(table, metadata, Settings(**parameters)))
    assert hint.startswith(f"{column!r} looks like repeated sampling")


@pytest.mark.parametrize("name", ["soils88", "vandeputte2021"])
@pytest.mark.parametrize("padded", [True, False])
def test_a_collapsed_study_is_fitted_and_its_stacked_ranks_are_not(
    arc_data, name, padded
):
    cells = read_table(arc_data / name).to_dataframe(dense=True)
    taxonomy = pd.read_csv(arc_data / name / "taxonomy.tsv", sep="\t", dtype=str)
    taxa = taxonomy.set_index(taxonomy.columns[0]).iloc[:, 0][cells.index]

    def collapsed(level):
        ranks = [(taxon.split("; ") + ["__"] * 6)[:level] for taxon in taxa]
        names = [";".join(r for r in x if padded or r[-2:] != "__") for x in ranks]
        return cells.groupby(np.array(names)).sum().T

    assert suspicions(prepare(collapsed(6), None, Settings())) == []
    stacked = pd.concat([collapsed(2), collapsed(6)], axis=1).T.groupby(level=0).max()
    with pytest.raises(ValueError, match="nested features"):
        prepare(stacked.T, None, Settings())
