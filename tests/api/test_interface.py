"""What the Python functions promise beyond their results."""

import inspect
import io
import subprocess
import sys
import warnings
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import q2_arc
from q2_arc._settings import Settings
from tests.fits import BRIEF

ROOT = Path(__file__).parents[2]
FITTERS = pytest.mark.parametrize(
    ("name", "own"), [("fit", {}), ("cross_validate", {"folds": 2})]
)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def study():
    table, covariates, _ = q2_arc.simulate(samples=40, features=8, random_seed=1)
    return table.assign(never=0.0), covariates


@pytest.fixture(scope="module")
def posterior(study):
    return q2_arc.fit(*study, formula="x1", **BRIEF)


@pytest.mark.parametrize("name", ["fit", "cross_validate"])
def test_the_keywords_are_the_settings(name):
    parameters = inspect.signature(getattr(q2_arc, name)).parameters
    own = {"table", "other_tables", "metadata", "folds", "progress"}
    assert {n: p.default for n, p in parameters.items() if n not in own} == {
        field.name: field.default for field in fields(Settings)
    }


@FITTERS
def test_a_misspelt_keyword_gets_the_nearest_match(study, name, own):
    with pytest.raises(TypeError, match="no parameter 'formla'.*mean 'formula'"):
        getattr(q2_arc, name)(*study, formla="x1", **own)


@FITTERS
def test_what_is_dropped_is_said_once_and_before_the_wait(study, name, own):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        shares, said = [], []

        def progress(share):
            shares.append(share)
            said.append([str(warning.message) for warning in caught])

        getattr(q2_arc, name)(*study, formula="x1", progress=progress, **BRIEF, **own)
    assert any("'never'" in message for message in said[0])
    assert sum("'never'" in str(warning.message) for warning in caught) == 1
    assert {w.filename for w in caught if w.category is UserWarning} == {__file__}
    assert any("not converged" in str(warning.message) for warning in caught)
    assert min(shares) >= 0 and max(shares) == shares[-1] == pytest.approx(1)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@FITTERS
@pytest.mark.parametrize(
    ("stream", "progress", "drawn"),
    [(Terminal, None, True), (io.StringIO, None, False), (Terminal, abs, False)],
)
def test_a_bar_is_the_default_on_a_terminal(
    study, monkeypatch, name, own, stream, progress, drawn
):
    monkeypatch.setattr(sys, "stderr", stream())
    getattr(q2_arc, name)(study[0], progress=progress, **BRIEF, **own)
    assert ("100%|" in sys.stderr.getvalue()) == drawn


def test_progress_must_be_a_function(study):
    with pytest.raises(TypeError, match="progress must be a function"):
        q2_arc.fit(study[0], progress=False, **BRIEF)


def test_every_result_of_an_unconverged_fit_warns(study, posterior):
    correlation = posterior.correlation()
    for result in [
        posterior.correlation,
        posterior.effects,
        posterior.ordinate,
        lambda: posterior.predict(study[1]),
        lambda: q2_arc.merge([posterior]),
        correlation.network,
        correlation.distance,
    ]:
        with pytest.warns(UserWarning, match="not converged"):
            result()


def test_merge_names_what_is_no_posterior(posterior):
    with pytest.raises(TypeError, match="holds a str.*Posterior.load"):
        q2_arc.merge([posterior, "other.h5"])


@pytest.mark.parametrize(
    "convert", [dict, pd.Series, lambda taxa: pd.DataFrame({"Taxon": taxa})]
)
def test_nodes_get_a_label_and_a_lineage(posterior, convert):
    taxa = {"F1": "k__A; g__B ", "F2": "k__A; g__B", "F3": "k__A; g__", "F4": np.nan}
    with pytest.warns(UserWarning, match=r"taxonomy lacks 5 features \('F4'"):
        nodes = posterior.correlation().network(taxonomy=convert(taxa)).nodes
    assert list(nodes["label"][:4]) == ["B (F1)", "B (F2)", "unclassified A", "F4"]
    assert list(nodes["lineage"][:4]) == ["k__A; g__B", "k__A; g__B", "k__A; g__", ""]


@pytest.mark.parametrize(
    ("taxonomy", "message"),
    [
        ("taxonomy.tsv", "must be a Series, dict or DataFrame"),
        (pd.DataFrame({"taxon": ["a"]}), "no column 'Taxon'"),
        (pd.Series(["a", "b"], ["F1", "F1"]), "names 'F1' more than once"),
        ({"other": "k__A"}, "names none of the features"),
    ],
)
def test_a_wrong_taxonomy_is_explained(posterior, taxonomy, message):
    with pytest.raises(ValueError, match=message):
        posterior.correlation().network(taxonomy=taxonomy)


@pytest.mark.slow
def test_results_and_files_need_no_qiime(tmp_path):
    script = """
import sys
from pathlib import Path
sys.modules.update(dict.fromkeys(["qiime2", "rachis", "q2_types", "q2cli"]))
import q2_arc
from q2_arc._io.covariates import read_covariates

released, out = map(Path, sys.argv[1:])
for name in q2_arc.__all__:
    getattr(q2_arc, name)
posterior = q2_arc.Posterior.load(released / "paper/posterior/posterior.h5")
posterior.effects(), posterior.ordinate(), read_covariates(released / "covariates")
posterior.correlation().save(out / "correlation")
q2_arc.Correlation.load(out / "correlation").network().save(out / "network")
print(len(q2_arc.Network.load(out / "network").nodes) == len(posterior.feature_ids))
"""
    arguments = [sys.executable, "-c", script, "tests/released/0.1.0", tmp_path]
    assert subprocess.check_output(arguments, cwd=ROOT, text=True) == "True\n"
