"""The page that shows a correlation as a heat map, a network and a table."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from q2_arc._posterior.centrality import HUB_LINKS, HUB_SHARE, LEAST_LINK
from q2_arc._records.correlation import FRAMES, Correlation
from q2_arc._records.distance import distance
from q2_arc._records.network import MAX_FALSE_SIGN_RATE, MIN_CORRELATION, kept_pairs
from q2_arc._report.packed_pairs import packed_pairs
from q2_arc._report.page import write_page
from q2_arc._study.table.taxa import describe_features

MOST_FEATURES = 1500  # In the heat map.
MOST_EDGES = 12_500_000  # Every pair of 5,000 features; near what a browser can load.
_MOST_FOR_BEST_ORDER = 600  # The best order of a tree's leaves takes cubic time.
_SCRIPTS = ["pairs.js", "heat-map.js", "layout.js", "modules.js", "network.js"]
_DIRECT_SCRIPTS = ["sparse-layout.js", "sparse-network.js", "hubs.js"]


def explore(
    output_dir: str | Path, correlation: Correlation, taxonomy: pd.Series | None = None
) -> None:
    """Write the page.

    It holds the pairs of the heat map, and every other pair that some thresholds
    make an edge, so its network is that of the whole correlation.
    """
    mapped = _most_correlated(correlation, MOST_FEATURES)
    pairs = {
        name: squareform(getattr(correlation, name).to_numpy(), checks=False)
        for name in (*FRAMES, "chance")
        if getattr(correlation, name) is not None
    }
    direct, hubs = correlation.kind == "direct", correlation.centrality
    floor = _lowest_threshold(correlation)
    held = np.zeros(correlation.mean.shape, bool)
    held[np.ix_(mapped, mapped)] = True
    held[kept_pairs(correlation, 1, floor)] = True
    data = {
        "kind": correlation.kind,
        "level": correlation.level,
        "features": describe_features(
            list(correlation.mean.index), taxonomy, correlation.tables
        ),
        "order": mapped[clustered_order(select(correlation, mapped))],
        "floor": floor,
        "moduleSeed": _module_seed(),
        "pairs": packed_pairs(pairs, squareform(held, checks=False)),
        "hubs": None if hubs is None else dict(hubs.items()),
    }
    informed = pairs["lfsr"] < 1
    write_page(
        output_dir,
        "explore.html",
        [*_SCRIPTS, *(_DIRECT_SCRIPTS if direct else []), "explore.js"],
        data,
        pairs=len(informed),
        positive=np.count_nonzero(informed & (pairs["lower"] > 0)),
        negative=np.count_nonzero(informed & (pairs["upper"] < 0)),
        uninformed=np.count_nonzero(~informed),
        warnings=correlation.warnings,
        max_false_sign_rate=MAX_FALSE_SIGN_RATE,
        min_correlation=max(0 if direct else MIN_CORRELATION, floor),
        direct=direct,
        sizes=None
        if correlation.tables is None
        else np.bincount(correlation.tables)[1:],
        edges=len(kept_pairs(correlation, min_correlation=0)[0]) if direct else None,
        likely_hubs=None if hubs is None else np.sum(hubs["hub_chance"] > 0.5),
        hub_rule={"least": LEAST_LINK, "links": HUB_LINKS, "share": HUB_SHARE},
    )


def clustered_order(correlation: Correlation) -> np.ndarray:
    """The features as the leaves of an average-linkage tree of their distances."""
    tree = hierarchy.linkage(
        distance(correlation).condensed_form(),
        "average",
        optimal_ordering=len(correlation.mean) <= _MOST_FOR_BEST_ORDER,
    )
    return hierarchy.leaves_list(tree)


def select(correlation: Correlation, positions: np.ndarray) -> Correlation:
    """The correlation between the features at these positions."""
    frames = {
        name: getattr(correlation, name).iloc[positions, positions] for name in FRAMES
    }
    return dataclasses.replace(correlation, **frames)


def _most_correlated(correlation: Correlation, count: int) -> np.ndarray:
    """The positions of the features with the largest sums of squared correlations."""
    mean = correlation.mean.to_numpy()
    strength = np.einsum("ij,ij->i", mean, mean)
    return np.sort(np.argsort(-strength, kind="stable")[:count])


def _lowest_threshold(correlation: Correlation) -> float:
    """The least ``min_correlation``, in hundredths, whose edges all fit in a page."""
    features = len(correlation.mean)
    if features * (features - 1) // 2 <= MOST_EDGES:
        return 0.0
    strength = np.abs(correlation.mean.to_numpy()[kept_pairs(correlation, 1, 0)])
    steps = (step / 100 for step in range(100))
    return next((s for s in steps if np.sum(strength >= s) <= MOST_EDGES), 1.0)


def _module_seed() -> dict[str, str]:
    """The state of the generator that ``modules`` starts from."""
    state = np.random.default_rng(0).bit_generator.state["state"]
    return {name: str(value) for name, value in state.items()}
