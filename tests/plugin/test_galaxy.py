"""What a Galaxy job gets, without a server: its environment, and its forms' damage."""

import os
import re
import string
import warnings

import pandas as pd
import pytest
import qiime2

import q2_arc
from tests.plugin.study import SAMPLES, SETTINGS


def called_by(package, action, *arguments, **parameters):
    """Run ``action`` from within ``package``, with warnings ignored as in Galaxy."""
    scope = {"__name__": f"{package}.core.drivers.action", **locals()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return eval("action(*arguments, **parameters)", scope)


def typed(text):
    """What reaches a job of the text in one of q2galaxy's fields."""
    return "".join(c if c in string.printable else "X" for c in text)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("package", "slots", "threads"),
    [("q2galaxy", "3", 3), ("q2galaxy", None, 1), ("notebook", "3", 1)],
)
def test_a_job_uses_its_slots(
    arc, table, metadata, monkeypatch, package, slots, threads
):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr("q2_arc._numerics.runtime.resources._limits", lambda *_: [])
    for name in "GALAXY_SLOTS", "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE":
        monkeypatch.delenv(name, raising=False)
    if slots:
        monkeypatch.setenv("GALAXY_SLOTS", slots)
    fitted = called_by(package, arc.fit, table, metadata, **SETTINGS)
    assert fitted.posterior.view(q2_arc.Posterior)._fit.settings.threads == threads


@pytest.mark.slow
def test_each_warning_reaches_the_jobs_standard_error(arc, table, metadata, capsys):
    settings = SETTINGS | {"draws": 10, "random_seed": 1}
    fitted = called_by("q2galaxy", arc.fit_parallel, table, metadata, **settings)
    stored = fitted.correlation.view(q2_arc.Correlation).warnings
    log = capsys.readouterr().err
    assert stored and [log.count(f"Warning: {w}") for w in stored] == [1] * len(stored)


@pytest.mark.parametrize(
    ("parameters", "advice"),
    [
        ({"formula": "diet + âge"}, "'âge'\\? Galaxy .* into X, here 'â'. Rename"),
        ({"formula": "log(`âge`)"}, "here 'â'"),
        ({"formula": "年齢"}, "'年齢', '性別'\\? Galaxy"),
        ({"formula": "diet × sex"}, "into X, such as a pasted"),
        ({"formula": "diet +\N{NO-BREAK SPACE}sex"}, "into X, such as a pasted"),
        ({"formula": "Xdeit"}, "Did you mean 'diet'\\?$"),
        ({"subject_column": "âge"}, "here 'â'"),
        ({"formula": "diet", "reference_levels": ["diet::régime"]}, "here 'é'"),
    ],
)
def test_an_error_names_the_characters_that_were_lost(arc, table, parameters, advice):
    columns = {name: range(1, 1 + len(SAMPLES)) for name in ("âge", "年齢", "性別")}
    frame = pd.DataFrame(columns, pd.Index(SAMPLES, name="sample-id"))
    frame["diet"] = frame["sex"] = (frame["âge"] % 2).map({0: "régime", 1: "none"})
    received = {
        name: typed(value) if isinstance(value, str) else list(map(typed, value))
        for name, value in parameters.items()
    }
    with pytest.raises(ValueError) as error:
        arc.fit(table, qiime2.Metadata(frame), **received)
    assert re.search(advice, str(error.value)), error.value
