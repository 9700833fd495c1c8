"""Correlations and networks as folders: saving, reading and migrating."""

import json
import os
import warnings
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from q2_arc import Correlation, Network
from tests.synthetic import build_correlation, factor_correlation

RELEASED = Path(__file__).parents[1] / "released/0.1.0"
IDS = ["007", "NA", "a\tb", 'say "x"', "µ", "1.10"]
OUTDATED = "only by chance.*Run correlate again on the posterior"


@pytest.fixture
def correlation():
    built = build_correlation(0.8 * factor_correlation(6, rank=1), 0.01, IDS)
    return Correlation(**vars(built))


@pytest.fixture(params=["correlation", "network"])
def result(request, correlation):
    return correlation if request.param == "correlation" else correlation.network()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_correlation_survives(correlation, tmp_path):
    replace(correlation, kind="overall", level=0.8, warnings=("Mind.",)).save(tmp_path)
    loaded = Correlation.load(tmp_path)
    assert (loaded.kind, loaded.level, loaded.warnings) == ("overall", 0.8, ("Mind.",))
    for name in "mean", "lower", "upper", "lfsr":
        frames = getattr(loaded, name), getattr(correlation, name)
        pd.testing.assert_frame_equal(*frames, check_dtype=False, atol=1e-8)


def test_further_columns_reach_every_file_with_their_types(correlation, tmp_path):
    network = correlation.network(max_false_sign_rate=0.2)
    network.nodes["code"] = ["007", "", "NA", "1", "2", "3"]
    network.nodes["hub"] = [True, False] * 3
    network.nodes["size"] = [0.1, np.nan, 3, 4, 5, 6]
    network.edges["rank"] = np.arange(len(network.edges))
    network.save(tmp_path)
    loaded = Network.load(tmp_path)
    pd.testing.assert_frame_equal(loaded.nodes, network.nodes, check_exact=True)
    pd.testing.assert_frame_equal(loaded.edges, network.edges, check_exact=True)
    assert loaded.max_false_sign_rate == 0.2
    graph = nx.read_graphml(tmp_path / "network.graphml")
    node = graph.nodes["007"]
    assert (node["code"], node["hub"], node["size"]) == ("007", True, 0.1)
    assert max(rank for *_, rank in graph.edges(data="rank")) == len(loaded.edges) - 1


def test_saving_again_replaces_only_our_files(result, tmp_path):
    result.save(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    names = set(contents(tmp_path))
    replace(result, level=0.5).save(tmp_path)
    assert type(result).load(tmp_path).level == 0.5
    assert set(contents(tmp_path)) == names


@pytest.mark.parametrize("failing", range(8))
def test_a_failure_at_any_move_leaves_what_was_there(
    result, tmp_path, monkeypatch, failing
):
    result.save(tmp_path)
    before, move, moves = contents(tmp_path), os.replace, iter(range(100))

    def flaky(source, target):
        if next(moves) == failing:
            raise OSError("The disk is gone.")
        move(source, target)

    monkeypatch.setattr(os, "replace", flaky)
    with pytest.raises(OSError, match="disk is gone"):
        replace(result, level=0.5).save(tmp_path)
    assert contents(tmp_path) == before


def test_what_could_not_be_read_again_replaces_nothing(correlation, tmp_path):
    network = correlation.network()
    for good, change, message in [
        (correlation, {"kind": "other"}, "kind must be one of"),
        (correlation, {"lfsr": correlation.lfsr * np.nan}, "not from 0 to 1"),
        (correlation, {"mean": correlation.mean.iloc[::-1]}, "in their order"),
        (network, {"nodes": network.nodes[:1]}, "links features that"),
        (network, {"edges": network.edges.assign(weight=2.0)}, "from -1 to 1"),
    ]:
        folder = tmp_path / type(good).__name__
        good.save(folder)
        before = contents(folder)
        with pytest.raises(ValueError, match=message):
            replace(good, **change).save(folder)
        assert contents(folder) == before


def test_one_format_is_not_saved_over_another(correlation, tmp_path):
    correlation.save(tmp_path)
    with pytest.raises(FileExistsError, match="holds an ArcCorrelation"):
        correlation.network().save(tmp_path)
    assert Correlation.load(tmp_path).kind == "abundance"


def test_a_file_is_not_taken_for_a_folder(result, tmp_path):
    path = tmp_path / "result.qza"
    path.write_text("an archive")
    with pytest.raises(FileExistsError, match="is a file"):
        result.save(path)
    with pytest.raises(ValueError, match="export it first"):
        type(result).load(path)
    assert path.read_text() == "an archive"


@pytest.mark.parametrize(
    ("kind", "name"), [(Correlation, "correlation-overall"), (Network, "network")]
)
def test_version_1_of_overall_warns_for_good(kind, name, tmp_path):
    with pytest.warns(UserWarning, match=OUTDATED):
        kind.load(RELEASED / "unrelated" / name).save(tmp_path)
    assert json.loads((tmp_path / "format.json").read_text())["version"] == 3
    with pytest.warns(UserWarning, match=OUTDATED):
        assert len(kind.load(tmp_path).warnings) == 1


def test_the_warning_passes_to_a_new_network():
    with pytest.warns(UserWarning):
        old = Correlation.load(RELEASED / "unrelated/correlation-overall")
    with pytest.warns(UserWarning, match=OUTDATED):
        assert old.network().warnings == old.warnings


@pytest.mark.parametrize(
    ("kind", "name"), [(Correlation, "correlation-occurrence"), (Network, "network")]
)
def test_version_1_of_other_kinds_gains_no_warning(kind, name):
    folder = RELEASED / "paper" / name
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        loaded = kind.load(folder)
    stored = json.loads((folder / "format.json").read_text())
    assert list(loaded.warnings) == stored["warnings"]
