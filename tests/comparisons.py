"""Comparisons of three groups whose differences are known, for several tests."""

import warnings
from functools import cache

import numpy as np

import q2_arc
from q2_arc._api.comparison import Comparison
from q2_arc._comparison.joint.compare import compare
from q2_arc._settings import GroupSettings
from q2_arc._study.groups import prepare_groups
from tests.fits import sample
from tests.known_differences import counted, gaussian
from tests.report.hostile import IDS

FEATURES = sorted([*IDS, *(f"other-{k}" for k in range(10))])
GROUPS = ["1", "2", "<b>=3"]
# The first two groups are alike. The third differs at these pairs, but for the last.
EDGES = {(0, 1): (0.5, 0), (2, 3): (0, 0.5), (4, 5): (0.5, -0.5), (6, 7): (0.5, 0.5)}
CHANGES = {(0, 1): "lost", (2, 3): "gained", (4, 5): "reversed"}


def three_tables():
    rng, truths = np.random.default_rng(0), np.zeros((3, len(FEATURES), len(FEATURES)))
    for (j, k), (usual, third) in EDGES.items():
        truths[:, j, k] = truths[:, k, j] = usual, usual, third
    counts, metadata = counted(rng, [gaussian(rng, truth, 200) for truth in truths])
    counts.columns, metadata["group"] = FEATURES, np.repeat(GROUPS, 200)
    return counts, metadata


@cache
def three_tested():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return q2_arc.compare_networks(
            *three_tables(), group_column="group", random_seed=1
        )


@cache
def three_groups():
    """The joint fit, and its comparison."""
    counts, metadata = three_tables()
    brief = {"chains": 2, "warmup": 100, "draws": 100, "thin": 1, "random_seed": 1}
    settings = GroupSettings(group_column="group", **brief)
    fit = sample(prepare_groups(counts, metadata, settings), settings)
    return fit, Comparison(**vars(compare(fit, 0.05)))
