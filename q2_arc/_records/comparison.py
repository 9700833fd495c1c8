"""Networks of several groups, and what differs between them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from q2_arc._records.correlation import CENTRALITIES, FRAMES, Correlation
from q2_arc._records.network import kept_pairs
from q2_arc._study.messages import nearest
from q2_arc._study.metadata import labels

# An lfsr of 1 is kept for pairs that the data cannot inform.
MOST_LFSR = 1 - 1e-7
CONTRAST, PAIR, VALUES = ["first", "second"], ["source", "target"], [*FRAMES, "chance"]
_DENSITY = ["density", "density_lower", "density_upper"]
_DEGREE = ["degree", "degree_lower", "degree_upper"]
_MIXING = ["monitored", "rhat_95", "ess_bulk_5", "ess_tail_5", "converged"]
# Each table's columns of text, which name a row, and its columns of numbers.
TABLES = {
    "summary": (["group"], ["samples", *_DENSITY]),
    "contrasts": (CONTRAST, [*_DENSITY, "detectable"]),
    "nodes": (["group", "feature-id"], list(CENTRALITIES)),
    "degrees": ([*CONTRAST, "feature-id"], [*_DEGREE, "hub_gained", "hub_lost"]),
    "edges": (["group", *PAIR], VALUES),
    "differences": ([*CONTRAST, *PAIR], VALUES),
    "convergence": (["quantity"], _MIXING),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """The record behind `q2_arc.Comparison`, which describes the fields."""

    group_column: str
    level: float
    max_false_sign_rate: float
    converged: bool
    random_seed: int
    warnings: tuple[str, ...]
    summary: pd.DataFrame
    contrasts: pd.DataFrame
    nodes: pd.DataFrame
    degrees: pd.DataFrame
    edges: pd.DataFrame
    differences: pd.DataFrame
    convergence: pd.DataFrame
    tables: pd.Series | None = None

    def __repr__(self) -> str:
        groups, features = len(self.summary), len(feature_ids(self))
        return f"<Comparison of {groups} groups' networks of {features} features>"


def feature_ids(comparison: Comparison) -> pd.Index:
    return pd.Index(comparison.nodes["feature-id"].unique(), dtype=object)


def find_group(comparison: Comparison, group: object) -> str:
    """The label of a group that is given as text or as a number."""
    known, name = list(comparison.summary["group"]), labels(pd.Series([group]))[0]
    for spelling in (name, name.removesuffix(".0")):
        if spelling in known:
            return spelling
    raise ValueError(f"The comparison has no group {name!r}. {nearest(name, known)}")


def group_correlation(comparison: Comparison, group: object) -> Correlation:
    name = find_group(comparison, group)
    nodes = comparison.nodes[comparison.nodes["group"] == name]
    return Correlation(
        kind="direct",
        **_squares(comparison, comparison.edges[comparison.edges["group"] == name], 1),
        tables=comparison.tables,
        centrality=nodes.set_index("feature-id")[list(CENTRALITIES)],
        level=comparison.level,
        warnings=comparison.warnings,
    )


def difference(comparison: Comparison, first: object, second: object) -> Correlation:
    """The second group's partial correlations less the first's."""
    names = [find_group(comparison, group) for group in (first, second)]
    if names[0] == names[1]:
        raise ValueError(f"A difference needs two groups, and both are {names[0]!r}.")
    stored = sorted(names, key=list(comparison.summary["group"]).index)
    rows = comparison.differences
    rows = rows[(rows["first"] == stored[0]) & (rows["second"] == stored[1])]
    if stored != names:
        rows = rows.assign(
            mean=0 - rows["mean"], lower=0 - rows["upper"], upper=0 - rows["lower"]
        )
    return Correlation(
        kind="difference",
        **_squares(comparison, rows, 0),
        tables=comparison.tables,
        level=comparison.level,
        warnings=comparison.warnings,
    )


def _squares(comparison: Comparison, rows: pd.DataFrame, diagonal: float) -> dict:
    """A pair without a row had no edge in any sweep."""
    ids, frames = feature_ids(comparison), {}
    first, second = (ids.get_indexer(rows[end]) for end in PAIR)
    for name in VALUES:
        matrix = np.full((len(ids), len(ids)), MOST_LFSR if name == "lfsr" else 0.0)
        matrix[first, second] = matrix[second, first] = rows[name]
        np.fill_diagonal(matrix, 0 if name == "lfsr" else diagonal)
        frames[name] = pd.DataFrame(matrix, ids, ids)
    return frames


def changes(comparison: Comparison, max_false_sign_rate: float) -> pd.DataFrame:
    """The differences that `kept_pairs` keeps, for each pair of groups in turn."""
    ids, parts = feature_ids(comparison), []
    for first, second in comparison.contrasts[CONTRAST].to_numpy():
        found = difference(comparison, first, second)
        at = kept_pairs(found, max_false_sign_rate, 0)
        pairs = pd.DataFrame({"source": ids[at[0]], "target": ids[at[1]]})
        before, after = (_likely_weights(comparison, g, pairs) for g in (first, second))
        columns = {name: getattr(found, name).to_numpy()[at] for name in FRAMES}
        pairs = pairs.assign(
            change=_described(before, after),
            in_first=before["mean"],
            in_second=after["mean"],
            difference=columns.pop("mean"),
            **columns,
        )
        if comparison.tables is not None:
            tables = comparison.tables.to_numpy()
            pairs["source_table"], pairs["target_table"] = tables[at[0]], tables[at[1]]
        pairs.insert(0, "second", second)
        pairs.insert(0, "first", first)
        parts.append(pairs)
    return pd.concat([p for p in parts if len(p)] or parts[:1], ignore_index=True)


def _likely_weights(
    comparison: Comparison, group: str, pairs: pd.DataFrame
) -> pd.DataFrame:
    edges = comparison.edges[comparison.edges["group"] == group]
    return pairs.merge(edges, "left", PAIR)[["mean", "lfsr"]].fillna(
        {"mean": 0.0, "lfsr": MOST_LFSR}
    )


def _described(before: pd.DataFrame, after: pd.DataFrame) -> np.ndarray:
    """A group is said to have an edge if its sign there is more likely than not."""
    had, has = before["lfsr"] < 0.5, after["lfsr"] < 0.5
    grew, turned = (
        after["mean"].abs() > before["mean"].abs(),
        before["mean"] * after["mean"] < 0,
    )
    cases = [had & has & turned, had & has & grew, had & has, grew]
    names = ["reversed", "stronger", "weaker", "gained"]
    return np.select(cases, names, "lost").astype(object)
