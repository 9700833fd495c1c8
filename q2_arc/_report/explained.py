"""The summary's tables of how much each term explains."""

from pathlib import Path

import pandas as pd

from q2_arc._report.page import write_table
from q2_arc._study.explained import explained
from q2_arc._study.study import Study

_PARTS = {"abundance": "Abundance", "occurrence": "Presence"}


def explained_section(
    output_dir: str | Path, study: Study, names: pd.DataFrame
) -> pd.DataFrame | None:
    """Write the tables and return that of the terms, or None if there is no term."""
    rows: dict[tuple[str, int], dict[str, float]] = {}
    features = [names]
    for layer, part in _PARTS.items():
        found = explained(study, layer)
        terms = found.terms.rename(columns=_headings(part))
        # A metadata column may share its name with another row.
        repeats = terms.groupby(level=0).cumcount()
        for (name, row), repeat in zip(terms.iterrows(), repeats, strict=True):
            rows.setdefault((name, repeat), {"Term": name}).update(row)
        features.append(found.features.add_prefix(f"{part}: "))
    if not rows:
        return None
    write_table(output_dir, "explained-by-feature", pd.concat(features, axis=1))
    return write_table(output_dir, "explained", pd.DataFrame(rows.values()))


def _headings(part: str) -> dict[str, str]:
    return {"alone": f"{part}, alone", "unique": f"{part}, beyond the other terms"}
