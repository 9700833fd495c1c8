"""The ways in which the groups can have an edge, and the prior chance of each.

Two groups have five: neither, both alike, the first alone, the second alone, and
both with weights of their own. The chances are learned, so that one group's
sure losses make its unsure ones likelier.

    share of pairs with an edge in any group ~ Beta(1, d / 2)
    shares of the kinds among those ~ Dirichlet(ALIKE_WEIGHT, the others' sum to 1)
    shares of a kind's patterns ~ Dirichlet(equal weights that sum to WITHIN_WEIGHT)
"""

from functools import cache
from typing import NamedTuple

import numpy as np

NONE = 0
ALIKE_WEIGHT, WITHIN_WEIGHT = 4.0, 2.0


class Patterns(NamedTuple):
    """Every pattern, from `NONE` on.

    Attributes
    ----------
    labels : (P, G) integer array
        Each group's class, from 1, or 0 where it has no edge.
    masks : (P, G) integer array
        The groups of each class, as bits.
    classes : (P,) integer array
        How many weights the pattern has.
    kind : (P,) integer array
        0 for no edge and 1 for all alike. The others go by the number of classes,
        and by whether any group lacks the edge.
    """

    labels: np.ndarray
    masks: np.ndarray
    classes: np.ndarray
    kind: np.ndarray


@cache
def all_patterns(groups: int) -> Patterns:
    rows: list[tuple[int, ...]] = [()]
    for _ in range(groups):
        rows = [(*row, new) for row in rows for new in range(max(row, default=0) + 2)]
    labels = np.array(rows, np.int64)
    within = labels[:, None, :] == np.arange(1, groups + 1)[:, None]
    classes, lacking = labels.max(axis=1), (labels == 0).any(axis=1)
    kind = np.maximum(2 * classes - 1 + lacking, 0)
    return Patterns(labels, within @ 2 ** np.arange(groups), classes, kind)


def kind_weights(patterns: Patterns) -> np.ndarray:
    """The Dirichlet's, from kind 1 on. Each kind has half the weight of the last."""
    differing = 0.5 ** np.arange(patterns.kind.max() - 1)
    return np.r_[ALIKE_WEIGHT, differing / differing.sum()]


def draw_chances(
    rng: np.random.Generator, patterns: Patterns, linked: np.ndarray, features: int
) -> np.ndarray:
    """Each pattern's prior chance, given the patterns of the ``linked`` pairs."""
    pairs, sizes = features * (features - 1) / 2, np.bincount(patterns.kind)
    share = rng.beta(1 + len(linked), features / 2 + pairs - len(linked))
    counts = np.bincount(patterns.kind[linked], minlength=len(sizes))[1:]
    kinds = np.maximum(rng.gamma(kind_weights(patterns) + counts), 1e-100)
    seen = np.bincount(linked, minlength=len(patterns.kind))
    within = np.maximum(rng.gamma(WITHIN_WEIGHT / sizes[patterns.kind] + seen), 1e-100)
    within /= np.bincount(patterns.kind, within)[patterns.kind]
    return np.r_[1 - share, share * kinds / kinds.sum()][patterns.kind] * within
