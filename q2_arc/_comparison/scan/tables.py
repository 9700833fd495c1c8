"""A comparison's long tables. Every difference is the later group less the earlier."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from q2_arc._comparison.scan.estimates import Estimates, Presence
from q2_arc._posterior.centrality import LEAST_LINK, are_hubs, centralities
from q2_arc._records.comparison import MOST_LFSR
from q2_arc._records.level import LEVEL, tail_of
from q2_arc._topology.describe import summarised
from q2_arc._topology.graph import Graph


def edge_table(
    names: Sequence[str], ends: pd.DataFrame, found: Estimates, presence: Presence
) -> pd.DataFrame:
    """``ends`` has each link's ``source`` and ``target``."""
    parts = [
        ends.assign(
            group=name,
            **_interval(found.value[g], found.error[g], found.freedom[g], 1),
            lfsr=presence.lfsr[g],
            chance=presence.chance[g],
        )
        for g, name in enumerate(names)
    ]
    return pd.concat(parts, ignore_index=True)


def difference_table(
    names: Sequence[str], ends: pd.DataFrame, found: Estimates, tests: pd.DataFrame
) -> pd.DataFrame:
    """``tests`` has each row's ``link``. Intervals are Welch's."""
    groups, link = tests[["first", "second"]].to_numpy().T, tests["link"].to_numpy()
    values, variances = found.value[groups, link], found.error[groups, link] ** 2
    variance = variances.sum(axis=0)
    freedom = variance**2 / (variances**2 / found.freedom[groups, 0]).sum(axis=0)
    first, second = np.array(names, object)[groups]
    lfdr = tests["lfdr"].to_numpy()
    return ends.iloc[link].assign(
        first=first,
        second=second,
        **_interval(values[1] - values[0], np.sqrt(variance), freedom, 2),
        lfsr=np.minimum(lfdr, MOST_LFSR),
        chance=1 - lfdr,
        p=tests["p"].to_numpy(),
        q=tests["q"].to_numpy(),
    )


def degree_tables(
    names: Sequence[str],
    ids: Sequence[str],
    pairs: Graph,
    draws: np.ndarray,
    shuffled: np.ndarray,
) -> dict[str, pd.DataFrame]:
    """``summary``, ``nodes``, ``contrasts`` and ``degrees``.

    ``draws`` are from `Links.draws`, and ``shuffled`` is `Shapes.degrees`.
    """
    codes = [pairs.first * pairs.size + pairs.second] * draws.shape[1]
    degrees = np.zeros((*draws.shape[:2], len(ids)), np.int32)
    group, draw, link = np.nonzero(np.abs(draws) >= LEAST_LINK)
    for end in pairs.first, pairs.second:
        np.add.at(degrees, (group, draw, end[link]), 1)
    densities = degrees.mean(axis=2, keepdims=True) / (len(ids) - 1)
    parts: dict[str, list[pd.DataFrame]] = {}

    def add(table: str, rows: Any, **more: Any) -> None:
        parts.setdefault(table, []).append(pd.DataFrame(rows).assign(**more))

    for g, name in enumerate(names):
        add("summary", _drawn("density", densities[g]), group=name)
        add(
            "nodes", centralities(codes, draws[g], ids, LEVEL).reset_index(), group=name
        )
    hubs = [are_hubs(own) for own in degrees]
    for a, b in combinations(range(len(names)), 2):
        contrast = {"first": names[a], "second": names[b]}
        # A smaller group shows fewer links. The shuffles give that bias, and the noise.
        null = shuffled[:, b] - shuffled[:, a]
        change = null[0] - null
        density = change.mean(axis=1, keepdims=True) / (len(ids) - 1)
        add("contrasts", _drawn("density", density), **contrast)
        add(
            "degrees",
            {"feature-id": ids, **_drawn("degree", change)},
            **contrast,
            hub_gained=(hubs[b] & ~hubs[a]).mean(axis=0),
            hub_lost=(hubs[a] & ~hubs[b]).mean(axis=0),
        )
    return {name: pd.concat(own, ignore_index=True) for name, own in parts.items()}


def _drawn(name: str, draws: np.ndarray) -> dict[str, np.ndarray]:
    names = name, f"{name}_lower", f"{name}_upper"
    return dict(zip(names, summarised(draws), strict=True))


def _interval(
    mean: np.ndarray, error: np.ndarray, freedom: np.ndarray, limit: float
) -> dict[str, np.ndarray]:
    reach = -special.stdtrit(freedom, tail_of(LEVEL)) * error
    return {
        "mean": mean,
        "lower": np.maximum(mean - reach, -limit),
        "upper": np.minimum(mean + reach, limit),
    }
