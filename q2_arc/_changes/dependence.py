"""How samples depend on one another, and so which units a term is judged across.

A term's *clusters* are the subjects, or a wider grouping that the term was given to,
such as cages. Groupings inside the clusters only weight the samples, by a working
correlation that all features share, as in limma (Smyth et al. 2005). Any other
grouping, such as batches that cross the subjects, gets fixed intercepts.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from q2_arc._changes.working_correlation import (
    CORRELATIONS,
    MEMORIES,
    Exchangeable,
    Serial,
    likeliest,
    members,
    renumbered,
)
from q2_arc._numerics.graphs.partitions import lies_within
from q2_arc._study.study import SUBJECTS, Grouping, Study
from q2_arc._study.units.groupings import FEW_GROUPS, outermost

# A lone series is cut into so many stretches, which stand in for subjects (Bester et
# al. 2011). More would give more degrees of freedom, but be less independent.
_STRETCHES = 8
_STRETCHED = "stretches of time"


@dataclass(frozen=True)
class Dependence:
    """Of the samples, for one term. A grouping is each sample's level, from 0.

    Attributes
    ----------
    clusters : list of groupings
        Several if they cross, and none if the samples are independent.
    blocks : list of groupings
        Those with fixed intercepts.
    working : list
        Working correlations, the finest grouping's first and a lone series' last.
    """

    clusters: list[np.ndarray] = field(default_factory=list)
    blocks: list[np.ndarray] = field(default_factory=list)
    working: list[Exchangeable | Serial] = field(default_factory=list)

    def among(self, rows: np.ndarray) -> "Dependence":
        """That of some of the samples."""
        return Dependence(
            [renumbered(levels[rows]) for levels in self.clusters],
            [renumbered(levels[rows]) for levels in self.blocks],
            [each.among(rows) for each in self.working],
        )

    def design(self, matrix: np.ndarray) -> np.ndarray:
        """These columns and then an indicator of each block, all whitened."""
        blocks = (members(levels).T.toarray() for levels in self.blocks)
        return self.whiten(np.hstack([matrix, *blocks]))

    def whiten(self, values: np.ndarray) -> np.ndarray:
        """Make the rows independent, were the working correlations right."""
        for each in self.working:
            values = each.whiten(values)
        return values

    def on_samples(self, weights: np.ndarray) -> np.ndarray:
        """Turn (n, K) weights on whitened rows into those on the samples themselves."""
        for each in reversed(self.working):
            weights = each.transposed(weights)
        return weights


def clusters_of(study: Study, covariates: np.ndarray) -> list[Grouping]:
    """The groupings that a term of these (variables, n) values is judged across."""
    groupings = list(study.groupings)
    chosen = [g for g in groupings if any(_is_given(g, row) for row in covariates)]
    if study.subjects is not None:
        chosen.append(groupings[0])
    elif study.times is not None:
        chosen.append(_stretches(study.times))
    # Among many groups it costs little to ask that they agree, as subjects must.
    many = [g for g in groupings if len(g.ids) >= FEW_GROUPS]
    if many and not chosen:
        chosen.append(max(many, key=lambda grouping: len(grouping.ids)))
    chosen += [g for g in many if any(lies_within(c.levels, g.levels) for c in chosen)]
    return outermost(list({id(grouping): grouping for grouping in chosen}.values()))


def learn_dependence(
    study: Study, clusters: list[Grouping], matrix: np.ndarray, scores: np.ndarray
) -> Dependence:
    """With the working correlations that suit these features' ``scores`` best."""
    found = Dependence([cluster.levels for cluster in clusters])
    options: list[Sequence[Exchangeable | Serial]] = []
    for grouping in sorted(study.groupings, key=lambda grouping: -len(grouping.ids)):
        if any(lies_within(grouping.levels, levels) for levels in found.clusters):
            options.append([Exchangeable(grouping.levels, r) for r in CORRELATIONS])
        else:
            found.blocks.append(grouping.levels)
    if study.subjects is None and study.times is not None:
        grid = itertools.product(MEMORIES, (*CORRELATIONS[::2], 1))
        options.append([Serial(study.times, *both) for both in grid])
    for each in options:
        found.working.append(
            likeliest(each, found.design(matrix), found.whiten(scores))
        )
    return found


def described(clusters: list[Grouping]) -> str:
    """``12 subjects``, ``6 groups of 'cage'`` or ``the samples``."""
    phrases = [
        f"{len(each.ids):,} "
        + (
            each.name
            if each.name in (SUBJECTS, _STRETCHED)
            else f"groups of {each.name!r}"
        )
        for each in clusters
    ]
    return " and ".join(phrases) or "the samples"


def _is_given(grouping: Grouping, values: np.ndarray) -> bool:
    """Whether the covariate is the same throughout each group."""
    rounded = np.round((values - values[0]) / (np.ptp(values) or 1), 7)
    return lies_within(grouping.levels, np.unique(rounded, return_inverse=True)[1])


def _stretches(times: np.ndarray) -> Grouping:
    earlier = np.searchsorted(np.sort(times), times)
    ids, levels = np.unique(earlier * _STRETCHES // len(times), return_inverse=True)
    return Grouping(_STRETCHED, tuple(map(str, ids)), levels)
