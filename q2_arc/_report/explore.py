"""The page that shows a correlation as a heat map, a network and a table."""

import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy

from q2_arc._posterior.centrality import HUB_LINKS, HUB_SHARE, LEAST_LINK
from q2_arc._records.correlation import (
    FRAMES,
    Correlation,
    Pairs,
    listed_pairs,
    lists_only_the_surest,
    node_ids,
    possible_pairs,
    values_at,
)
from q2_arc._records.distance import distance
from q2_arc._records.network import MAX_FALSE_SIGN_RATE, MIN_CORRELATION, kept_pairs
from q2_arc._report.network_views import PAINTER_SCRIPTS, looks, network_views
from q2_arc._report.packed_pairs import packed_pairs
from q2_arc._report.page import write_page
from q2_arc._study.table.taxa import describe_features

MOST_FEATURES = 1500  # In the heat map.
MOST_EDGES = 12_500_000  # Every pair of 5,000 features; near what a browser can load.
_MOST_FOR_BEST_ORDER = 600  # The best order of a tree's leaves takes cubic time.
_SCRIPTS = [
    "pairs.js",
    "heat-map.js",
    "edges.js",
    "network.js",
    "hubs.js",
    "explore.js",
]


def explore(
    output_dir: str | Path, correlation: Correlation, taxonomy: pd.Series | None = None
) -> None:
    """Write the page.

    It holds the pairs of the heat map, and every other pair that some thresholds
    make an edge, so its network is that of the whole correlation.
    """
    tables, measured = correlation.tables, correlation.measured
    features = describe_features(
        list(node_ids(correlation)), taxonomy, tables, measured
    )
    mapped = _most_correlated(correlation, MOST_FEATURES)
    direct, hubs = correlation.kind == "direct", correlation.centrality
    floor = _lowest_threshold(correlation)
    least = max(0 if direct else MIN_CORRELATION, floor)
    opening = kept_pairs(correlation, MAX_FALSE_SIGN_RATE, least)
    data = {
        "kind": correlation.kind,
        "level": correlation.level,
        "features": features,
        "order": mapped[clustered_order(select(correlation, mapped))],
        "floor": floor,
        "pairs": packed_pairs(correlation, _held(correlation, mapped, floor)),
        "views": network_views(correlation, least, floor),
        "looks": looks(features, np.unique(opening)),
        "hubs": None if hubs is None else dict(hubs.items()),
    }
    write_page(
        output_dir,
        "explore.html",
        [*PAINTER_SCRIPTS, *_SCRIPTS],
        data,
        **_counts(correlation),
        warnings=correlation.warnings,
        max_false_sign_rate=MAX_FALSE_SIGN_RATE,
        min_correlation=least,
        direct=direct,
        sizes=None if tables is None else np.bincount(tables)[1:],
        measured=0 if measured is None else int(measured.sum()),
        edges=len(opening[0]),
        likely_hubs=None if hubs is None else np.sum(hubs["hub_chance"] > 0.5),
        hub_rule={"least": LEAST_LINK, "links": HUB_LINKS, "share": HUB_SHARE},
    )


def _held(correlation: Correlation, mapped: np.ndarray, floor: float) -> Pairs:
    if listed := listed_pairs(correlation):
        return listed.first, listed.second
    held = np.zeros(correlation.mean.shape, bool)
    held[np.ix_(mapped, mapped)] = True
    held[kept_pairs(correlation, 1, floor)] = True
    first, second = np.nonzero(np.triu(held, 1))
    return first, second


def _counts(correlation: Correlation) -> dict[str, Any]:
    """What the headline says of the pairs."""
    size, listed = len(node_ids(correlation)), listed_pairs(correlation)
    if listed is None:
        upper = ~np.tri(size, dtype=bool)
        values = {n: getattr(correlation, n).to_numpy()[upper] for n in FRAMES[1:]}
    else:
        values = listed.values
    informed = values["lfsr"] < 1
    return {
        "pairs": possible_pairs(correlation),
        "listed": None if listed is None else len(informed),
        "only_surest": lists_only_the_surest(correlation),
        "positive": np.count_nonzero(informed & (values["lower"] > 0)),
        "negative": np.count_nonzero(informed & (values["upper"] < 0)),
        "uninformed": np.count_nonzero(~informed) if listed is None else 0,
    }


def clustered_order(correlation: Correlation) -> np.ndarray:
    """The features as the leaves of an average-linkage tree of their distances."""
    tree = hierarchy.linkage(
        distance(correlation).condensed_form(),
        "average",
        optimal_ordering=len(node_ids(correlation)) <= _MOST_FOR_BEST_ORDER,
    )
    return hierarchy.leaves_list(tree)


def select(correlation: Correlation, positions: np.ndarray) -> Correlation:
    """The correlation between the features at these positions."""
    if listed := listed_pairs(correlation):
        place = np.full(len(listed.ids), -1)
        place[positions] = np.arange(len(positions))
        first, second = np.sort([place[listed.first], place[listed.second]], axis=0)
        pairs = pd.DataFrame({"first": first, "second": second, **listed.values})
        return Correlation.from_pairs(
            kind=correlation.kind, ids=listed.ids[positions], pairs=pairs[first >= 0]
        )
    frames = {
        name: getattr(correlation, name).iloc[positions, positions] for name in FRAMES
    }
    return dataclasses.replace(correlation, **frames)


def _most_correlated(correlation: Correlation, count: int) -> np.ndarray:
    """The positions of the features with the largest sums of squared correlations."""
    if listed := listed_pairs(correlation):
        ends, squares = np.r_[listed.first, listed.second], listed.values["mean"] ** 2
        strength = np.bincount(ends, np.tile(squares, 2), len(listed.ids))
    else:
        mean = correlation.mean.to_numpy()
        strength = np.einsum("ij,ij->i", mean, mean)
    return np.sort(np.argsort(-strength, kind="stable")[:count])


def _lowest_threshold(correlation: Correlation) -> float:
    """The least ``min_correlation``, in hundredths, whose edges all fit in a page."""
    if listed_pairs(correlation) or math.comb(len(correlation.mean), 2) <= MOST_EDGES:
        return 0.0
    strength = np.abs(values_at(correlation, "mean", kept_pairs(correlation, 1, 0)))
    steps = (step / 100 for step in range(100))
    return next((s for s in steps if np.sum(strength >= s) <= MOST_EDGES), 1.0)
