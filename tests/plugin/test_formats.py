"""Each message of validation, from a good folder damaged in one way."""

import json
import re
import shutil

import h5py
import pandas as pd
import pytest
import qiime2
from qiime2.plugin import ValidationError

from q2_arc._plugin import formats as _formats
from tests.plugin.study import FIXTURES

FORMATS = {
    "posterior": _formats.ArcPosteriorDirectoryFormat,
    "correlation": _formats.ArcCorrelationDirectoryFormat,
    "network": _formats.ArcNetworkDirectoryFormat,
    "covariates": _formats.ArcCovariatesDirectoryFormat,
}


def holding(contents):
    return lambda path: path.write_bytes(contents)


def cut_in_half(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def without_last_line(path):
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-1]))


def manifest(**changes):
    return lambda path: path.write_text(
        json.dumps(json.loads(path.read_text()) | changes)
    )


def cell(row, column, text):
    def damage(path):
        rows = [line.split(b"\t") for line in path.read_bytes().splitlines()]
        rows[row][column] = text.encode()
        path.write_bytes(b"".join(b"\t".join(cells) + b"\n" for cells in rows))

    return damage


def renaming_a_feature(path):
    path.write_bytes(path.read_bytes().replace(b"plain", b"other"))


def foreign_hdf5(path):
    with h5py.File(path, "w") as file:
        file["matrix"] = [1, 2]


def newer_hdf5(path):
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = 99


def missing_draw(path):
    with h5py.File(path, "r+") as file:
        file["chains/0/abundance/loadings"][0, 0, 0] = float("nan")


SEEN_AT_ONCE = [
    ("posterior/posterior.h5", cut_in_half, "truncated"),
    ("posterior/posterior.h5", holding(b"some text"), "not an HDF5 file"),
    ("posterior/posterior.h5", foreign_hdf5, "not an ARC posterior"),
    ("posterior/posterior.h5", newer_hdf5, "Upgrade q2-arc"),
    ("correlation/format.json", holding(b"{"), "not valid JSON"),
    ("correlation/format.json", holding(b"[]"), "does not state a format version"),
    ("correlation/format.json", manifest(version=99), "Upgrade q2-arc"),
    ("correlation/format.json", manifest(format="Other"), "not 'ArcCorrelation'"),
    ("correlation/format.json", manifest(kind="partial"), "kind must be one of"),
    ("correlation/format.json", manifest(level=95.0), "level must lie between"),
    ("correlation/format.json", manifest(warnings="x"), "must be a list of text"),
    ("correlation/lower.tsv", holding(b""), "lower.tsv is empty"),
    ("correlation/lower.tsv", holding(b"\xff\xfe\x00"), "not a TSV file"),
    ("correlation/lower.tsv", cell(1, 2, "0\t0"), "Line 2 of lower.tsv has 12 cells"),
    ("correlation/upper.tsv", cell(0, 2, "plain"), "must name each feature once"),
    ("correlation/upper.tsv", cell(1, 0, "7"), "must follow the order of its columns"),
    ("correlation/correlation.tsv", cell(1, 2, "high"), "is not all numbers"),
    ("correlation/correlation.tsv", cell(1, 2, "1.5"), "not from -1 to 1"),
    ("correlation/correlation.tsv", cell(1, 2, "nan"), "not from -1 to 1"),
    ("correlation/lfsr.tsv", cell(1, 2, "-0.5"), "not from 0 to 1"),
    ("network/format.json", manifest(version=99), "Upgrade q2-arc"),
    ("network/format.json", manifest(format="Other"), "not 'ArcNetwork'"),
    ("network/format.json", manifest(kind="partial"), "kind must be one of"),
    ("network/format.json", manifest(min_correlation=2), "a number from 0 to 1"),
    ("network/format.json", manifest(version=2), "each further column"),
    ("network/network.graphml", holding(b"graph [ ]"), "is not XML"),
    ("network/network.graphml", holding(b"<svg/>"), "XML, but not GraphML"),
    ("network/edges.tsv", cell(0, 2, "r"), "columns of edges.tsv must be source,"),
    ("network/edges.tsv", cell(1, 2, "high"), "text in place of a number"),
    ("network/edges.tsv", cell(1, 2, "2"), "weights must be from -1 to 1"),
    ("network/modules.tsv", holding(b"feature-id\tmodule\na\t1\na\t2\n"), "once"),
    ("covariates/format.json", manifest(version=99), "Upgrade q2-arc"),
    ("covariates/format.json", manifest(format="Other"), "not 'ArcCovariates'"),
    ("covariates/covariates.tsv", cell(0, 0, "name"), "unrecognized ID column"),
    ("covariates/covariates.tsv", holding(b"id\na\n"), "has no covariates"),
]
SEEN_ON_A_FULL_READ = [
    ("posterior/posterior.h5", missing_draw, "not finite"),
    ("correlation/correlation.tsv", without_last_line, "9 rows for 10 features"),
    ("correlation/correlation.tsv", cell(9, 2, "0.999"), "is not symmetric"),
    ("correlation/correlation.tsv", cell(9, 2, "inf"), "not from -1 to 1"),
    ("correlation/lfsr.tsv", renaming_a_feature, "does not have the features of"),
    ("correlation/upper.tsv", cell(1, 1, "0"), "lower end lies above its upper end"),
    ("network/network.graphml", cut_in_half, "network.graphml is damaged"),
    ("network/modules.tsv", without_last_line, "differ in their features' modules"),
    ("network/edges.tsv", without_last_line, "differ in their edges"),
    ("network/edges.tsv", cell(1, 2, "0.5"), "differ in their edges"),
]


@pytest.fixture
def damaged(tmp_path, file, damage):
    name = file.split("/")[0]
    shutil.copytree(FIXTURES / name, tmp_path / name)
    damage(tmp_path / file)
    return FORMATS[name](str(tmp_path / name), mode="r")


@pytest.mark.parametrize("name", FORMATS)
def test_good_folders_pass(name):
    assert FORMATS[name](str(FIXTURES / name), mode="r").validate("max") is None


@pytest.mark.parametrize("level", ["min", "max"])
@pytest.mark.parametrize(("file", "damage", "message"), SEEN_AT_ONCE)
def test_damage_seen_at_either_level(damaged, message, level):
    with pytest.raises(ValidationError, match=f"(?s):\n\n.*{re.escape(message)}"):
        damaged.validate(level)


@pytest.mark.parametrize(("file", "damage", "message"), SEEN_ON_A_FULL_READ)
def test_damage_seen_only_at_max(damaged, message):
    damaged.validate("min")
    with pytest.raises(ValidationError, match=re.escape(message)):
        damaged.validate("max")


@pytest.mark.parametrize("value", [-0.1, 1.1, float("nan")])
def test_a_probability_lies_from_zero_to_one(plugin, value):
    frame = pd.DataFrame([[0.0, 1.0], [0.5, value]], ["a", "b"], ["x", "y"])
    with pytest.raises(ValidationError, match="number from 0 to 1"):
        qiime2.Artifact.import_data("FeatureTable[ArcProbability]", frame)


@pytest.mark.parametrize(
    "text",
    [
        (FIXTURES / "covariates/covariates.tsv").read_text(),
        "# A note.\n\n#SampleID\tx\ty\tz\t\n007\t1e3\t a \n#b\t1\nNA\t\tb\tinf\n",
        "id\tx\ty\n#q2:types\tCategorical\t\na\t01\t02\n",
        "id\tx\n#q2:missing\tINSDC:missing\na\tnot collected\nb\t2\n",
    ],
)
def test_we_read_covariates_as_qiime_does(plugin, tmp_path, text):
    shutil.copytree(FIXTURES / "covariates", tmp_path, dirs_exist_ok=True)
    (tmp_path / "covariates.tsv").write_text(text)
    artifact = qiime2.Artifact.import_data("SampleData[ArcCovariates]", tmp_path)
    pd.testing.assert_frame_equal(
        artifact.view(pd.DataFrame), artifact.view(qiime2.Metadata).to_dataframe()
    )
