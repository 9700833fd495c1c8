"""Provenance replay writes a script that gives the same results."""

import filecmp
import re
import runpy

import pytest
import qiime2

from q2_arc._plugin import example_data as data

pytestmark = pytest.mark.slow

SHORT = {"formula": "age", "chains": 2, "warmup": 20, "draws": 10, "thin": 1}
if not hasattr(qiime2.plugin, "CaptureHolder"):  # It cannot record a drawn seed.
    SHORT["random_seed"] = 1


def fit(arc, *study):
    settings = SHORT | {"formula": "diet", "reference_levels": ["diet::fibre"]}
    return arc.fit(*study, **settings, random_effects=["cage"]).correlation


def infer_network(arc, *study):
    return arc.infer_network(*study, **SHORT, power=0.3).network


def two_tables(arc, table, metadata):
    fitted = arc.infer_network(table, metadata, other_tables=[data.fungi()], **SHORT)
    return fitted.correlation


def infer_network_parallel(arc, *study):
    if qiime2.__version__.startswith("2026.1."):
        pytest.skip("this framework cannot record a pipeline's drawn seed")
    return arc.infer_network_parallel(*study, **SHORT).network


def extend_and_fold_changes(arc, *study):
    longer, _ = arc.extend(arc.fit(*study, **SHORT).posterior, sweeps=15)
    return arc.fold_changes(longer, relative_to="typical").fold_changes


def compare_and_extract(arc, *study):
    (comparison,) = arc.compare_networks(*study, "diet", **SHORT)
    return arc.extract_group(comparison, "fibre").correlation


def compare_and_explore(arc, *study):
    (comparison,) = arc.compare_networks(*study, "diet", **SHORT)
    return arc.explore_comparison(comparison).visualization


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "analysis",
    [
        fit,
        infer_network,
        two_tables,
        infer_network_parallel,
        extend_and_fold_changes,
        compare_and_extract,
        compare_and_explore,
    ],
)
def test_replay_gives_the_same_files(arc, analysis, tmp_path, monkeypatch):
    replay = pytest.importorskip(
        "qiime2.core.archive.provenance_lib", reason="this framework has no replay"
    )
    monkeypatch.chdir(tmp_path)
    original = analysis(arc, data.table(), data.metadata())
    replay.replay_provenance(
        replay.ReplayPythonUsage,
        original.save("original"),
        "replay.py",
        use_recorded_metadata=True,
    )
    # The one thing that replay leaves to its user is the imported data.
    data.table().export_data("table")
    data.fungi().export_data("fungi")
    script = tmp_path / "replay.py"
    text = script.read_text()
    first = re.search(r"\btable=(\w+)", text)[1]
    text = re.sub(rf"(?s)({first} = .*?)<your data here>", r"\1'table'", text, count=1)
    script.write_text(text.replace("<your data here>", "'fungi'"))

    *_, replayed = (
        result
        for result in runpy.run_path(str(script)).values()
        if isinstance(result, qiime2.sdk.Result) and result.type == original.type
    )
    assert replayed.uuid != original.uuid
    original.export_data("first")
    replayed.export_data("second")
    names = sorted(path.name for path in (tmp_path / "first").iterdir())
    assert names and filecmp.cmpfiles("first", "second", names, False)[0] == names
