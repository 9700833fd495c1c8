"""The pictures of a comparison: one layout, for the page's painter and for print."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._report.figures.arrangement import arrange
from q2_arc._report.figures.groups import side_by_side
from q2_arc._report.figures.painter import Edges
from q2_arc._report.figures.style import write_figure
from q2_arc._report.network_views import looks, on_screen

_PANELS = 4  # In one figure. More would be too small for names.
_ENDS = ("source", "target")


def comparison_network(
    output_dir: str | Path,
    features: dict[str, Any],
    groups: list[dict[str, Any]],
    changed: np.ndarray,
) -> dict[str, Any]:
    """Write the figures, and return the page's ``view``, ``looks`` and ``sheets``.

    A group has its ``name`` and its edges' ``source``, ``target``, ``weight`` and
    ``lfsr``. ``changed`` is the (2, changes) ends of the edges that differ.
    """
    ends = np.hstack([*([group[end] for end in _ENDS] for group in groups), changed])
    shown, view = np.unique(ends).astype(int), None
    sheets: dict[str, str] = {}
    if len(shown):
        first, second = np.searchsorted(shown, ends)
        weights = np.concatenate(
            [*(g["weight"] for g in groups), np.ones(changed.shape[1])]
        )
        layout = arrange(len(shown), first, second, weights)
        edges = {
            group["name"]: Edges(
                np.searchsorted(shown, group["source"]),
                np.searchsorted(shown, group["target"]),
                np.asarray(group["weight"]),
                np.asarray(group["lfsr"]),
            )
            for group in groups
        }
        changes = np.bincount(np.searchsorted(shown, changed.ravel()), None, len(shown))
        for start in range(0, len(groups), _PANELS):
            panels = list(edges)[start : start + _PANELS]
            name = f"networks-{len(sheets) + 1}" if sheets else "networks"
            figure = side_by_side(edges, layout, shown, features, changes, panels)
            write_figure(output_dir, name, figure)
            sheets[name] = ", ".join(panels)
        view = on_screen(layout, shown)
    return {"view": view, "looks": looks(features, shown), "sheets": sheets}


def with_names(table: pd.DataFrame, features: dict[str, Any]) -> pd.DataFrame:
    """With a last column of labels for each column of feature IDs."""
    labels = dict(zip(features["ids"], features["labels"], strict=True))
    names = {"feature-id": "label", **{end: f"{end}_label" for end in _ENDS}}
    return table.assign(
        **{name: table[ids].map(labels) for ids, name in names.items() if ids in table}
    )
