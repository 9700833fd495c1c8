"""What ``color_by`` asks of a network's figure."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from q2_arc._notices import warn
from q2_arc._records.network import Network
from q2_arc._report.figures import colouring, key
from q2_arc._study.design.levels import are_spoilt_numbers
from q2_arc._study.messages import count, listing, nearest
from q2_arc._study.metadata import is_number, labels

Group = tuple[str, list[key.Entry]]


def node_colours(
    network: Network,
    features: dict[str, Any],
    shown: np.ndarray,
    color_by: str | None,
    feature_metadata: pd.DataFrame | None,
) -> tuple[Any, Group]:
    """The colours of the nodes ``shown``, and their part of the key."""
    columns = _by_node(network, feature_metadata)
    ranks = [name.lower() for name in features["ranks"]]
    if color_by is None:
        if feature_metadata is not None:
            raise ValueError(
                "Set color_by to the column of feature_metadata to colour by: "
                f"{listing(columns.columns)}."
            )
        rank = colouring.telling_rank(features, shown)
        color_by = "module" if rank is None else ranks[rank]
    if color_by in columns:
        return _by_column(columns[color_by], shown)
    if color_by.lower() in ranks:
        found = colouring.by_rank(features, ranks.index(color_by.lower()), shown)
    elif color_by.lower() == "module":
        found = colouring.by_module(network.nodes["module"].to_numpy())
    elif color_by == "table" and "tables" in features:
        found = colouring.by_table(features)
    elif color_by in network.nodes:
        return _by_column(network.nodes[color_by], shown)
    else:
        known = [*columns, *ranks, *network.nodes]
        raise ValueError(
            f"color_by is {color_by!r}, which is no rank of the taxonomy, and no "
            f"column of feature_metadata or the nodes. {nearest(color_by, known)}"
            + ("" if ranks else " To colour by a rank, give a taxonomy.")
        )
    return category_colours(found, shown)


def _by_node(network: Network, metadata: pd.DataFrame | None) -> pd.DataFrame:
    if metadata is None:
        return pd.DataFrame(index=network.nodes.index)
    if not isinstance(metadata, pd.DataFrame | pd.Series):
        raise ValueError(
            "feature_metadata must be a DataFrame with a row for each feature, not "
            f"{type(metadata).__name__}."
        )
    frame = pd.DataFrame(metadata).rename(index=str, columns=str)
    for names in frame.index, frame.columns:
        if names.has_duplicates:
            repeated = listing(names[names.duplicated()].unique())
            raise ValueError(f"feature_metadata names {repeated} more than once.")
    if not frame.index.isin(network.nodes.index).any():
        raise ValueError(
            "feature_metadata names none of the network's features. Their IDs are "
            f"{listing(network.nodes.index, 3)}; its IDs are {listing(frame.index, 3)}."
        )
    return frame.reindex(network.nodes.index)


def _by_column(column: pd.Series, shown: np.ndarray) -> tuple[Any, Group]:
    title, numeric = str(column.name), column.dtype.kind in "fiu"
    if not numeric:
        text = labels(column)
        if are_spoilt_numbers(text[text != ""]):
            odd = listing(text[(text != "") & ~is_number(text)].unique(), 3)
            raise ValueError(
                f"Column {title!r} seems to hold numbers, but has {odd}. Write plain "
                "numbers with decimal points, and leave unknown values blank."
            )
        column = text.where(text != "")
    else:
        column = pd.Series(column.to_numpy(float, na_value=np.nan), column.index)
        column = column.where(np.isfinite(column))
    if len(blank := column.index[shown][column.iloc[shown].isna()]):
        warn(
            [
                f"{title!r} has no value for {count(len(blank), 'linked node')} "
                f"({listing(blank, 3)})."
            ]
        )
    if numeric and len(blank) < len(shown):
        return _numbers(title, column.to_numpy()[shown])
    values = labels(column).tolist()
    found = colouring.by_category(title, values, shown, rest="Other or no value")
    return category_colours(found, shown)


def category_colours(
    found: colouring.Colouring, shown: np.ndarray
) -> tuple[Any, Group]:
    members = found.members[shown]
    entries = [key.dot(*found.key[k]) for k in np.unique(members)]
    # The key to the shapes names these.
    entries = [entry for entry in entries if entry.text != colouring.MEASURED]
    return [found.key[k][1] for k in members], (found.title, entries)


def _numbers(title: str, values: np.ndarray) -> tuple[Any, Group]:
    """Purple to orange about 0 if there are both signs, and else viridis."""
    low, high, blank = np.nanmin(values), np.nanmax(values), np.isnan(values)
    if low < 0 < high:
        scale = ScalarMappable(Normalize(-max(-low, high), max(-low, high)), "PuOr_r")
    else:
        scale = ScalarMappable(Normalize(low, high), "viridis")
    colours = scale.to_rgba(values)
    colours[blank] = 0.6, 0.6, 0.6, 1
    entries = key.ramp(scale) + [key.dot("No value", "0.6")] * int(blank.any())
    return colours, (title, entries)
