import os
import shlex

import numpy as np
import pandas as pd
import pytest
import qiime2
from qiime2.sdk import PluginManager

from tests.plugin.study import FEATURES, SAMPLES, SETTINGS


@pytest.fixture(scope="session")
def plugin():
    return PluginManager().plugins["arc"]


@pytest.fixture(scope="session")
def arc(plugin):
    from qiime2.plugins.arc import actions

    return actions


@pytest.fixture(scope="session")
def table(plugin):
    rng = np.random.default_rng(3)
    shape = len(SAMPLES), len(FEATURES)
    gradient = np.outer(rng.normal(size=shape[0]), rng.choice([-0.7, 0.7], shape[1]))
    amounts = np.exp(gradient + rng.normal(0, 0.2, shape)) * (rng.random(shape) < 0.8)
    counts = rng.poisson(amounts * rng.uniform(30, 300, (shape[0], 1)))
    frame = pd.DataFrame(counts, SAMPLES, FEATURES)
    return qiime2.Artifact.import_data("FeatureTable[Frequency]", frame)


@pytest.fixture(scope="session")
def metadata():
    columns = {
        "body-site": np.resize(["gut", "left palm"], len(SAMPLES)),
        "age": np.linspace(1, 60, len(SAMPLES)),
    }
    return qiime2.Metadata(pd.DataFrame(columns, pd.Index(SAMPLES, name="sample-id")))


@pytest.fixture(scope="session")
def fitted(arc, table, metadata):
    return arc.fit(table, metadata, **SETTINGS, random_seed=5)


@pytest.fixture(scope="session")
def command_line(tmp_path_factory):
    """The real command line, in this process, with a fresh list of commands."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CONFIG_HOME", str(tmp_path_factory.mktemp("config")))
        from q2cli.__main__ import qiime

        yield qiime


@pytest.fixture
def qiime(command_line, tmp_path, monkeypatch):
    """Run a ``qiime`` command in an empty folder, and fail if it does."""
    monkeypatch.chdir(tmp_path)

    def run(command):
        program, *arguments = shlex.split(command)
        with pytest.raises(SystemExit) as stopped:
            command_line.main(arguments, program)
        assert stopped.value.code == 0, command

    return run


@pytest.fixture(scope="session")
def consumers():
    """Other plugins that take our outputs. CI insists that they are there."""
    missing = {"emperor", "metadata", "feature-table"} - set(PluginManager().plugins)
    if missing:
        assert not os.environ.get("ARC_REQUIRE_CONSUMERS"), missing
        pytest.skip(f"needs the plugins {', '.join(sorted(missing))}")
