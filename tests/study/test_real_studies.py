import io
import zipfile

import biom
import h5py
import numpy as np
import pandas as pd
import pytest

from q2_arc._settings import Settings
from q2_arc._study.prepare import prepare


def read_table(folder):
    if (folder / "table.biom").exists():
        return biom.load_table(str(folder / "table.biom"))
    with zipfile.ZipFile(folder / "table.qza") as archive:
        (name,) = (name for name in archive.namelist() if name.endswith(".biom"))
        return biom.Table.from_hdf5(h5py.File(io.BytesIO(archive.read(name))))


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
    lines = (arc_data / name / "metadata.tsv").read_text().splitlines(keepends=True)
    text = "".join(line for line in lines if not line.startswith("#q2:"))
    metadata = pd.read_csv(
        io.StringIO(text), sep="\t", index_col=0, converters={0: str}
    )
    table = read_table(arc_data / name)
    study = prepare(table, metadata, Settings(**parameters))
    assert study.proportions.shape == shape
    assert len(study.dropped_features) == table.shape[0] - shape[1]
    assert len(study.dropped_samples) == table.shape[1] - shape[0]
    assert np.linalg.matrix_rank(study.designs["abundance"].matrix) == width
