"""The page that shows a correlation as a heat map, a network and a table."""

import base64
import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from q2_arc._report.page import write_page
from q2_arc._results.correlation import FRAMES, Correlation
from q2_arc._results.distance import distance
from q2_arc._results.network import (
    MAX_FALSE_SIGN_RATE,
    MIN_CORRELATION,
    kept_pairs,
    modules,
)
from q2_arc._study.taxa import describe_features

MOST_FEATURES = 1500
_MOST_FOR_BEST_ORDER = 600  # The best order of a tree's leaves takes cubic time.
_UNIT = 10_000  # Values reach the page as 16-bit multiples of 1 / _UNIT.


def explore(
    output_dir: str | Path, correlation: Correlation, taxonomy: pd.Series | None = None
) -> None:
    """Write the page. Above ``MOST_FEATURES`` it shows the most correlated."""
    total = len(correlation.mean)
    if total > MOST_FEATURES:
        correlation = _most_correlated(correlation, MOST_FEATURES)
    features = describe_features(list(correlation.mean.index), taxonomy)
    pairs = {
        name: squareform(getattr(correlation, name).to_numpy(), checks=False)
        for name in FRAMES
    }
    # Cut, not rounded, so that an estimate stays on its side of any threshold.
    packed = {
        name: (np.trunc if name == "mean" else np.rint)(values * float(_UNIT))
        for name, values in pairs.items()
    }
    data = {
        "kind": correlation.kind,
        "level": correlation.level,
        "features": features,
        "order": clustered_order(correlation),
        "modules": modules(correlation, kept_pairs(correlation)),
        "unit": _UNIT,
        "pairs": {
            name: base64.b64encode(values.astype("<i2").tobytes()).decode()
            for name, values in packed.items()
        },
    }
    informed = pairs["lfsr"] < 1
    write_page(
        output_dir,
        "explore.html",
        ["pairs.js", "heat-map.js", "layout.js", "network.js", "explore.js"],
        data,
        total=total,
        pairs=len(informed),
        positive=np.count_nonzero(informed & (pairs["lower"] > 0)),
        negative=np.count_nonzero(informed & (pairs["upper"] < 0)),
        uninformed=np.count_nonzero(~informed),
        warnings=correlation.warnings,
        max_false_sign_rate=MAX_FALSE_SIGN_RATE,
        min_correlation=MIN_CORRELATION,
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


def _most_correlated(correlation: Correlation, count: int) -> Correlation:
    """The features with the largest sums of squared correlations."""
    mean = correlation.mean.to_numpy()
    strength = np.einsum("ij,ij->i", mean, mean)
    return select(correlation, np.sort(np.argsort(-strength, kind="stable")[:count]))
