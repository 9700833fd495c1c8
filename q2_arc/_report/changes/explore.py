"""The page of what changed."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._changes.dependence import clusters_of, described
from q2_arc._changes.fold_changes import reported_terms
from q2_arc._changes.terms import Term, covariate_values
from q2_arc._records.changes import RATE, Changes
from q2_arc._report.changes import plots
from q2_arc._report.changes.methods import changes_methods
from q2_arc._report.changes.section import changes_section, shown_of
from q2_arc._report.figures.style import write_figure
from q2_arc._report.page import write_page, write_table
from q2_arc._study.table.taxa import describe_features

# Each contrast's figures take a second or two, so only so many are drawn for print.
MOST_PRINTED = 20
# The nonzero cells on the page, about 20 MB. The surest features come first.
MOST_CELLS = 2_000_000


def explore_changes(
    output_dir: str | Path, changes: Changes, taxonomy: pd.Series | None = None
) -> None:
    """Write the page, with a TSV file for each of its tables."""
    study, reference = changes.study, changes.settings.relative_to
    tables = study.tables.numbered(study.feature_ids)
    features = describe_features(study.feature_ids, taxonomy, tables)
    names = pd.DataFrame({"Feature ID": features["ids"], "Feature": features["labels"]})
    if tables is not None:
        names["Table"] = features["tables"]
    terms, values = reported_terms(study, changes.settings), covariate_values(study)
    frames = {reference: changes.fold_changes}
    section = changes_section(output_dir, terms, frames, names, changes.level)
    _print_figures(output_dir, changes, terms, names, section["terms"])

    units = {
        term.name: described(clusters_of(study, values[list(term.variables)]))
        for term in terms
    }
    calls = [
        (name, int(np.sum(changes.tests[f"{name}:q"] <= RATE)), across)
        for name, across in units.items()
    ]
    overview = pd.DataFrame(calls, None, ["Term", "Features called", "Judged across"])
    tests = changes.tests.drop(columns="table", errors="ignore").reset_index(drop=True)
    write_table(output_dir, "tests", pd.concat([names, tests], axis=1))
    surest = np.argsort(tests.min(axis=1).to_numpy(), kind="stable")
    write_page(
        output_dir,
        "changes.html",
        ["fold-changes.js", "changes.js"],
        {
            "features": features,
            "changes": section,
            "tests": {"features": surest, "frame": tests.iloc[surest]},
            "samples": _samples(changes, values),
            "cells": _cells(changes, surest),
        },
        study=study,
        settings=changes.settings,
        warnings=changes.warnings,
        overview=write_table(output_dir, "terms", overview),
        methods=changes_methods(changes, units),
        most_printed=MOST_PRINTED,
    )


def _print_figures(
    output_dir: str | Path,
    changes: Changes,
    terms: list[Term],
    names: pd.DataFrame,
    entries: list[dict[str, Any]],
) -> None:
    """Of the contrasts with the most calls. Their entries get the files' number."""
    reference = changes.settings.relative_to
    contrasts = [contrast for term in terms for contrast in term.shown]
    calls = [np.sum(changes.fold_changes[f"{c.name}:q"] <= RATE) for c in contrasts]
    for k in np.argsort(np.negative(calls), kind="stable")[:MOST_PRINTED]:
        shown = shown_of(contrasts[k], reference, changes.fold_changes, names)
        entries[k]["printed"] = number = k + 1
        write_figure(output_dir, f"forest-{number}", plots.forest(shown, changes.level))
        write_figure(output_dir, f"volcano-{number}", plots.volcano(shown))


def _samples(changes: Changes, values: np.ndarray) -> dict[str, Any]:
    """What a feature's data can be drawn against: the variables, and then time."""
    study, settings = changes.study, changes.settings
    assert study.encoding is not None
    variables = [
        {
            "name": variable.source.column if variable.levels else variable.name(None),
            "levels": variable.levels,
            "values": row.astype(int) if variable.levels else row.tolist(),
        }
        for variable, row in zip(study.encoding.variables, values, strict=True)
    ]
    if study.times is not None and settings.time_column not in [
        v["name"] for v in variables
    ]:
        name, times = f"{settings.time_column}, from its first value", study.times
        variables.append({"name": name, "levels": (), "values": times - times.min()})
    logs = study.log_load if settings.relative_to == "load" else None
    return {
        "ids": study.sample_ids,
        "variables": variables,
        "subjects": study.subjects,
        "loads": None if logs is None else np.exp(logs),
    }


def _cells(changes: Changes, surest: np.ndarray) -> dict[int, Any]:
    """By feature, its samples and their shares, in thousandths of a decade."""
    shares = changes.study.proportions.tocsc()
    logs = np.round(1000 * np.log10(shares.data)).astype(int)
    kept = surest[np.cumsum(shares.getnnz(axis=0)[surest]) <= MOST_CELLS]
    spans = {int(k): slice(*shares.indptr[k : k + 2]) for k in kept}
    return {k: (shares.indices[span], logs[span]) for k, span in spans.items()}
