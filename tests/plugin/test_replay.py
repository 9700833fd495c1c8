"""Provenance replay writes a script that gives the same fit."""

import runpy

import pandas as pd
import pytest
import qiime2

from tests.plugin.study import SETTINGS


def test_replay_reproduces_an_unseeded_fit(arc, table, metadata, tmp_path, monkeypatch):
    if not hasattr(qiime2.plugin, "CaptureHolder"):
        pytest.skip("this framework cannot record a drawn seed")
    from qiime2.core.archive import provenance_lib

    monkeypatch.chdir(tmp_path)
    # The framework's replay loses the sample ID "NA" when it copies metadata.
    metadata = metadata.filter_ids(set(metadata.ids) - {"NA"})
    fitted = arc.fit(
        table, metadata, **SETTINGS, reference_levels=["body-site::gut"], missing="drop"
    )
    provenance_lib.replay_provenance(
        provenance_lib.ReplayPythonUsage,
        fitted.correlation.save("original.qza"),
        "replay.py",
        use_recorded_metadata=True,
    )
    # The one thing that replay leaves to its user is the imported data.
    table.export_data("table")
    script = tmp_path / "replay.py"
    script.write_text(script.read_text().replace("<your data here>", "'table'"))

    replayed = runpy.run_path(str(script))["correlation_0"]
    assert replayed.uuid != fitted.correlation.uuid
    assert replayed.view(pd.DataFrame).equals(fitted.correlation.view(pd.DataFrame))
