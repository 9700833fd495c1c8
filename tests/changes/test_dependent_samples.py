"""Sham terms among samples that depend on one another."""

import biom
import numpy as np
import pandas as pd
import pytest

from tests.changes.studies import (
    G,
    analysed,
    called,
    changes,
    framed,
    sequenced,
    series,
)
from tests.tables import caged_counts

CAGES = {"subject_column": "cage/mouse", "random_effects": ["cage", "batch"]}


def assert_rates_hold(studies, term=G):
    """At a true 5%, 20 studies have over three with a call once in 60 times."""
    assert len(studies) == 20
    assert sum(called(found, term).any() for found in studies) <= 3
    assert 0 < np.mean(pd.concat(studies)[f"{term}:p"] < 0.05) < 0.07


def halves(seed, subjects, days, change=0.0):
    rng, day = np.random.default_rng(seed), np.tile(np.arange(days), subjects)
    logs, late = series(rng, subjects, days), day >= days / 2
    logs[:, 0] += change * late
    subject = np.repeat(np.arange(subjects), days)
    return framed(sequenced(rng, np.exp(logs), 50_000), late, day=day, subject=subject)


@pytest.mark.slow
@pytest.mark.parametrize(
    "subjects, days, model",
    [
        (6, 25, {"subject_column": "subject"}),
        (1, 60, {"time_column": "day"}),
    ],
)
def test_the_halves_of_series_differ_only_if_they_were_made_to(subjects, days, model):
    assert_rates_hold([changes(*halves(s, subjects, days), **model) for s in range(20)])
    found = changes(
        *halves(0, subjects, days, change=6), **model, relative_to="typical"
    )
    assert list(found.index[called(found)]) == ["f000"]


def test_series_are_warned_of_only_where_no_subjects_allow_for_them():
    study = halves(0, 6, 25)
    assert not analysed(*study, subject_column="subject").warnings
    assert "time_column" in " ".join(analysed(*halves(0, 1, 60)).warnings)


def test_the_same_series_fool_an_analysis_that_ignores_their_order():
    assert called(changes(*halves(0, 1, 60))).sum() > 10


@pytest.mark.slow
@pytest.mark.parametrize("parameter", ["subject_column", "random_effects"])
def test_responses_that_average_zero_are_not_called(parameter):
    def study(rng):
        subject, treated = np.arange(150) // 15, rng.random(150) < 0.5
        logs = (
            rng.normal(size=(150, 40))
            + (treated[:, None] - 0.5) * rng.normal(size=(10, 40))[subject]
        )
        return framed(sequenced(rng, np.exp(logs), 50_000), treated, subject=subject)

    rngs = map(np.random.default_rng, range(20))
    assert_rates_hold([changes(*study(rng), **{parameter: "subject"}) for rng in rngs])


@pytest.mark.slow
@pytest.mark.parametrize("term, formula", [("diet[b]", "diet"), ("kit[new]", "kit")])
def test_a_term_given_to_six_cages_or_to_batches_that_cross_them(term, formula):
    studies = []
    for seed in range(20):
        table, metadata = caged_counts(seed, features=20, cages=6)
        metadata["kit"] = np.where(metadata["batch"] < "b3", "new", "first")
        studies.append(changes(table, metadata, formula, **CAGES))
    assert_rates_hold(studies, term)


@pytest.mark.slow
def test_cages_that_drift_apart_make_no_interaction():
    def study(rng):
        cage, day = np.arange(120) // 20, np.arange(120) % 4
        logs = (
            rng.normal(size=(120, 20))
            + day[:, None] * rng.normal(0, 0.5, (6, 20))[cage]
        )
        columns = {"cage": cage, "mouse": np.arange(120) // 4, "day": day}
        return framed(sequenced(rng, np.exp(logs), 1e6), cage % 2, **columns)

    model = {"subject_column": "mouse", "random_effects": ["cage"]}
    rngs = map(np.random.default_rng, range(20))
    assert_rates_hold(
        [changes(*study(rng), "group * day", **model) for rng in rngs], f"{G}:day"
    )


def test_two_batches_are_adjusted_for_and_cost_no_power():
    rng, number = np.random.default_rng(0), np.arange(80)
    batch, second = number < 40, number % 4 < np.where(number < 40, 1, 3)
    logs = rng.normal(size=(80, 40)) + np.outer(batch, rng.normal(0, 2, 40))
    logs[:, 0] += 2 * second
    study = framed(sequenced(rng, np.exp(logs), 1e6), second, batch=batch.astype(int))
    found = changes(*study, random_effects=["batch"])
    assert list(found.index[called(found)]) == ["f000"]
    assert called(changes(*study)).sum() > 5


def test_an_unused_cage_that_a_term_was_given_to_is_named():
    table, metadata = caged_counts(features=5, cages=6)
    metadata["mouse"] = metadata["cage"] + metadata["mouse"]
    metadata["sex"] = (
        metadata["mouse"].str[-1].isin(["0", "1"]).map({True: "f", False: "m"})
    )
    (hint,) = analysed(table, metadata, "diet", subject_column="mouse").warnings[-1:]
    assert "Add 'cage' to random_effects" in hint
    for formula, more in ("diet", {"random_effects": ["cage"]}), ("sex", {}):
        found = analysed(table, metadata, formula, subject_column="mouse", **more)
        assert "'cage'" not in " ".join(found.warnings)


def test_two_cages_against_two_are_warned_of():
    found = analysed(*caged_counts(features=8, cages=4), "diet", **CAGES)
    assert "4 groups of 'cage', which leave it under 3 degrees" in found.warnings[-1]


@pytest.mark.slow
def test_a_sham_treatment_for_half_of_each_persons_days(arc_data):
    folder = arc_data / "vandeputte2021"
    table = biom.load_table(str(folder / "table.biom"))
    metadata = pd.read_csv(folder / "metadata.tsv", sep="\t", index_col=0, comment="#")
    late = metadata.groupby("subject")["day"].rank(pct=True) > 0.5
    person, studies = pd.factorize(metadata["subject"])[0], []
    for rng in map(np.random.default_rng, range(20)):
        metadata["group"] = np.where(
            late ^ (rng.random(person.max() + 1) < 0.5)[person], "b", "a"
        )
        studies.append(changes(table, metadata, subject_column="subject"))
    assert_rates_hold(studies)
