"""The summary's fold changes, for a forest plot and a volcano plot."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._changes.fold_changes import ONE_LOAD, FoldChanges
from q2_arc._records.level import LEVEL
from q2_arc._report.page import write_table
from q2_arc._study.study import Study

RATE = 0.05
MOST_CHANGES = 50_000  # Features times terms on the page; the file has them all.


def fold_changes_section(
    output_dir: str | Path, study: Study, names: pd.DataFrame
) -> dict[str, Any] | None:
    """The overall changes of every term, relative to each thing that they can be."""
    if study.encoding is None:
        return None
    changes = FoldChanges(study, "overall", pairwise=False)
    if not changes.terms:
        return None
    per_term = min(len(names), max(50, MOST_CHANGES // len(changes.terms)))
    terms: list[dict[str, Any]] = [
        {"name": term.name, "title": term.title, "relative_to": {}}
        for term in changes.terms
    ]
    everything = []
    for reference in changes.references:
        for term, found in zip(terms, changes.tables(reference, LEVEL), strict=True):
            table = found.reset_index(drop=True).astype({"absent": int})
            labels = names.assign(**{"Term": term["name"], "Relative to": reference})
            everything.append(pd.concat([labels, table], axis=1))
            features = np.lexsort((table["lfsr"], table["fsr"]))[:per_term]
            called = table["fsr"] <= RATE
            term["relative_to"][reference] = {
                "features": features,
                "frame": table.iloc[features],
                "up": int(np.sum(called & (table["estimate"] > 0))),
                "down": int(np.sum(called & (table["estimate"] < 0))),
            }
    write_table(output_dir, "fold-changes", pd.concat(everything))
    one_load = study.tables.several and "load" in changes.references
    return {
        "terms": terms,
        "references": changes.references,
        "cautions": changes.cautions + [ONE_LOAD] * one_load,
        "per_term": per_term,
        "level": LEVEL,
        "rate": RATE,
    }
