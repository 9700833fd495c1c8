"""The plots and the table of fold changes, which two pages share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._changes.fold_changes import fold_changes, reported_terms
from q2_arc._changes.terms import Contrast, Term
from q2_arc._records.changes import RATE, STATISTICS, column_names
from q2_arc._records.level import LEVEL
from q2_arc._report.changes.plots import ABSENT, KINDS, Shown, screen_volcano
from q2_arc._report.page import write_table
from q2_arc._settings import FoldSettings
from q2_arc._study.study import Study

MOST_CHANGES = 50_000  # Features times contrasts on the page; the file has them all.
# What each reference is called, and the title of its axis.
_REFERENCES = {
    "total": ("the total (proportions)", "log₂ fold change in proportion"),
    "typical": ("the typical feature", "log₂ fold change, less the median's"),
    "load": ("the measured load", "log₂ fold change in absolute amount"),
}


def summary_section(
    output_dir: str | Path, study: Study, names: pd.DataFrame
) -> dict[str, Any] | None:
    """A fit's overall changes, relative to each thing that they can be."""
    if study.encoding is None or not (terms := reported_terms(study, FoldSettings())):
        return None
    frames, cautions = {}, []
    for reference in _REFERENCES:
        if reference == "load" and study.log_load is None:
            continue
        try:
            found = fold_changes(study, FoldSettings(relative_to=reference))
        except ValueError as error:  # The rest of the summary still stands.
            cautions.append(str(error))
        else:
            frames[reference] = found.fold_changes
            cautions += found.cautions
    if not frames:
        return None
    section = changes_section(output_dir, terms, frames, names, LEVEL)
    return section | {"cautions": list(dict.fromkeys(cautions))}


def changes_section(
    output_dir: str | Path,
    terms: list[Term],
    frames: Mapping[str, pd.DataFrame],
    names: pd.DataFrame,
    level: float,
) -> dict[str, Any]:
    """From the fold changes relative to each reference. It writes them all as TSV."""
    pairs = [(term, contrast) for term in terms for contrast in term.shown]
    per_term = min(len(names), max(50, MOST_CHANGES // len(pairs)))
    entries, everything = [], []
    for term, contrast in pairs:
        views = {}
        for reference, frame in frames.items():
            shown = shown_of(contrast, reference, frame, names)
            table = shown.table[list(STATISTICS)]
            labels = names.assign(**{"Term": contrast.name, "Relative to": reference})
            everything.append(labels.join(table))
            first = Shown(shown.title, shown.scale, shown.table[:per_term])
            views[reference] = {
                "features": table.index[:per_term],
                "frame": table[:per_term].drop(columns="fsr"),
                "kinds": first.kinds,
                "volcano": screen_volcano(first),
                **{kind: np.sum(shown.kinds == kind) for kind in ("up", "down")},
            }
        about = {"name": contrast.name, "title": contrast.title}
        entries.append(about | {"variables": term.variables, "relative_to": views})
    write_table(output_dir, "fold-changes", pd.concat(everything))
    return {
        "terms": entries,
        "references": {name: _REFERENCES[name] for name in frames},
        "kinds": KINDS,
        "absent": ABSENT,
        "per_term": per_term,
        "level": level,
        "rate": RATE,
    }


def shown_of(
    contrast: Contrast, reference: str, frame: pd.DataFrame, names: pd.DataFrame
) -> Shown:
    """Its table is indexed by each feature's position."""
    values = frame[column_names([contrast.name])].to_numpy()
    table = pd.DataFrame(values, columns=STATISTICS).astype({"absent": int})
    table = table.assign(label=names["Feature"].to_numpy())
    order = np.lexsort((-table["estimate"].abs(), table["p"], table["q"]))
    return Shown(contrast.title, _REFERENCES[reference][1], table.iloc[order])
