"""The page that shows the groups' networks on one layout, and what differs."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._comparison.wording import no_difference
from q2_arc._records.comparison import (
    CONTRAST,
    PAIR,
    Comparison,
    changes,
    feature_ids,
    group_correlation,
    topology,
)
from q2_arc._records.correlation import values_at
from q2_arc._records.network import kept_pairs
from q2_arc._report.comparison_network import comparison_network, with_names
from q2_arc._report.methods import CITE, written
from q2_arc._report.network_views import PAINTER_SCRIPTS
from q2_arc._report.page import write_page, write_table
from q2_arc._report.statistics import NAMES, formatted
from q2_arc._study.table.taxa import describe_features

_SCRIPTS = [*PAINTER_SCRIPTS, "comparison-network.js", "comparison.js"]
_JOINT_METHODS = (
    "We compared networks of direct associations with q2-arc, a plugin for QIIME 2 "
    f"({CITE['bolyen2019']}). The groups were fitted together by a sparse Gaussian "
    f"graphical model ({CITE['wang2015']}), in which an edge may be shared or differ. "
    f"Changes were chosen by their local false sign rates ({CITE['stephens2017']})."
)
_HEADINGS = {
    "group": "Group",
    "samples": "Samples",
    "first": "From",
    "second": "To",
    "density_lower": "Lower",
    "density_upper": "Upper",
    "p_value": "p, whole network",
    "quantity": "Quantity",
    "monitored": "Monitored",
    "rhat_95": "R-hat, worst 5%",
    "ess_bulk_5": "Bulk ESS, worst 5%",
    "ess_tail_5": "Tail ESS, worst 5%",
    "converged": "Converged",
}


def explore_comparison(
    output_dir: str | Path, comparison: Comparison, taxonomy: pd.Series | None = None
) -> None:
    """Write the page. Edges and changes are those of the comparison's own rate."""
    ids, rate = feature_ids(comparison), comparison.max_false_sign_rate
    features = describe_features(list(ids), taxonomy, comparison.tables)
    groups = [_group(comparison, name) for name in comparison.summary["group"]]
    likely, called = changes(comparison, 1), changes(comparison, rate)
    marked = likely.merge(called[CONTRAST + PAIR], "left", indicator=True)
    likely["called"] = (marked["_merge"] == "both").to_numpy()
    likely = likely[likely["called"] | (likely["lfsr"] < 0.5)]
    contrasts = [
        _contrast(comparison, likely, *row)
        for row in comparison.contrasts[[*CONTRAST, "detectable"]].to_numpy()
    ]
    summary = comparison.summary.assign(Edges=[len(g["weight"]) for g in groups])
    changed = [sum(contrast["pairs"]["called"]) for contrast in contrasts]
    differences = comparison.contrasts.assign(Changes=changed)
    tables = {
        "groups": _densities(summary, "Density, %"),
        "contrasts": _densities(differences, "Change in density, points").rename(
            columns={"detectable": "A lone change is usually missed below"}
        ),
    }
    if comparison.p_value is None:
        passed = np.where(comparison.convergence["converged"], "yes", "no")
        tables["convergence"] = comparison.convergence.assign(converged=passed)
    else:
        write_table(output_dir, "statistics", topology(comparison).reset_index())
        write_table(output_dir, "tests", with_names(comparison.differences, features))
    tables = {
        name: write_table(output_dir, name, table.rename(columns=_HEADINGS))
        for name, table in tables.items()
    }
    write_table(output_dir, "changes", with_names(called, features))
    nodes = comparison.nodes
    if comparison.tables is not None:
        nodes = nodes.join(comparison.tables, "feature-id")
    write_table(output_dir, "nodes", with_names(nodes, features))
    edges = _called_edges(comparison, groups)
    write_table(output_dir, "edges", with_names(edges, features))
    ends = np.array([ids.get_indexer(called[end]) for end in PAIR])
    said = {contrast["nothing"] for contrast in contrasts}
    write_page(
        output_dir,
        "comparison.html",
        _SCRIPTS,
        {
            "features": features,
            **comparison_network(output_dir, features, groups, ends),
            "rate": rate,
            "groups": groups,
            "contrasts": contrasts,
        },
        comparison=comparison,
        tables=tables,
        statistics=_statistics(comparison),
        methods=written([comparison.methods or _JOINT_METHODS]),
        warnings=[text for text in comparison.warnings if text not in said],
    )


def _statistics(comparison: Comparison) -> list[dict[str, Any]]:
    if comparison.p_value is None:
        return []
    return [
        {
            "name": NAMES[name][0],
            "meaning": NAMES[name][1],
            "cells": [formatted(name, value) for value in values],
            "p": p,
        }
        for name, *values, p in topology(comparison).itertuples(name=None)
    ]


def _densities(table: pd.DataFrame, heading: str) -> pd.DataFrame:
    percent = {name: 100 * table[name] for name in table if name.startswith("density")}
    return table.assign(**percent).rename(columns={"density": heading})


def _group(comparison: Comparison, name: str) -> dict[str, Any]:
    correlation = group_correlation(comparison, name)
    first, second = kept_pairs(correlation, comparison.max_false_sign_rate, 0)
    nodes = comparison.nodes[comparison.nodes["group"] == name]
    return {
        "name": name,
        "source": first,
        "target": second,
        "weight": values_at(correlation, "mean", (first, second)),
        "lfsr": values_at(correlation, "lfsr", (first, second)),
        "degree": nodes["degree"],
        "hub": nodes["hub_chance"],
    }


def _called_edges(comparison: Comparison, groups: list[dict[str, Any]]) -> pd.DataFrame:
    ids = feature_ids(comparison)
    keys = [
        (group["name"], ids[first], ids[second])
        for group in groups
        for first, second in zip(group["source"], group["target"], strict=True)
    ]
    called = pd.DataFrame(keys, columns=["group", *PAIR], dtype=object)
    return called.merge(comparison.edges)


def _contrast(
    comparison: Comparison, likely: pd.DataFrame, first: str, second: str, size: float
) -> dict[str, Any]:
    def own(table: pd.DataFrame) -> pd.DataFrame:
        rows = table[(table["first"] == first) & (table["second"] == second)]
        return rows.drop(columns=CONTRAST)

    ids, names = feature_ids(comparison), list(comparison.summary["group"])
    pairs = own(likely)
    pairs = pairs.assign(**{end: ids.get_indexer(pairs[end]) for end in PAIR})
    return {
        "groups": [names.index(first), names.index(second)],
        "nothing": no_difference(first, second, size),
        "pairs": dict(pairs.items()),
        "nodes": dict(own(comparison.degrees).drop(columns="feature-id").items()),
    }
