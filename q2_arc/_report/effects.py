"""The summary's section on effects: fold changes, then both layers' coefficients."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._posterior.draws import LAYERS
from q2_arc._posterior.effects import effects_by_term
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.offers import offers_of
from q2_arc._records.level import LEVEL
from q2_arc._report.changes.section import summary_section
from q2_arc._report.page import write_table

MOST_EFFECTS = 50_000  # Features times terms on the page; the file has them all.


def effects_section(
    output_dir: str | Path, fit: Fit, names: pd.DataFrame, scale: np.ndarray | None
) -> tuple[dict[str, Any] | None, pd.DataFrame]:
    """The data of the forest plots, and how many intervals exclude zero by term.

    A model without coefficients has the fold changes alone.
    """
    terms: dict[str, dict[str, pd.DataFrame]] = defaultdict(dict)
    for layer in LAYERS if offers_of(fit).coefficients else ():
        for term, summary in effects_by_term(fit, layer, LEVEL):
            terms[term][layer] = summary.reset_index(drop=True)
    changes = summary_section(output_dir, fit.study, names)
    if not terms:
        return {"changes": changes, "terms": []} if changes else None, pd.DataFrame()
    everything = [
        pd.concat([names.assign(Term=term, Layer=layer), summary], axis=1)
        for term, layers in terms.items()
        for layer, summary in layers.items()
    ]
    write_table(output_dir, "effects", pd.concat(everything))

    per_term = min(len(names), max(50, MOST_EFFECTS // len(terms)))
    shown, counts = [], []
    for term, layers in terms.items():
        sureness = np.max([_sureness(summary) for summary in layers.values()], axis=0)
        features = np.argsort(-sureness, kind="stable")[:per_term]
        chosen = {layer: summary.iloc[features] for layer, summary in layers.items()}
        title = _with_reference(term, fit.study.reference_levels)
        shown.append(
            {"name": term, "title": title, "features": features, "layers": chosen}
        )
        count: dict[str, Any] = {"Term": term}
        for layer, summary in layers.items():
            count[f"{layer.title()} up"] = int(np.sum(summary["lower"] > 0))
            count[f"{layer.title()} down"] = int(np.sum(summary["upper"] < 0))
        counts.append(count)
    data = {
        "changes": changes,
        "terms": shown,
        "level": LEVEL,
        "typical": scale,
        "always_present": fit.study.always_present,
    }
    return data, write_table(output_dir, "effect-counts", pd.DataFrame(counts))


def _with_reference(term: str, references: dict[str, str]) -> str:
    """``site[tongue]`` as ``site: tongue against gut``; other terms as they are."""
    for column, reference in references.items():
        level = term.removeprefix(f"{column}[")
        if level != term and level.endswith("]") and "]:" not in level:
            return f"{column}: {level[:-1]} against {reference}"
    return term


def _sureness(summary: pd.DataFrame) -> np.ndarray:
    """How far each interval's middle lies from zero, in widths of the interval."""
    width = np.maximum(summary["upper"] - summary["lower"], np.finfo(float).tiny)
    return np.abs(summary["upper"] + summary["lower"]) / (2 * width)
