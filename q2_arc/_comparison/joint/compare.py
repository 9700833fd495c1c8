"""From the draws of the groups' joint model to a `Comparison`."""

import math
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._comparison.joint.detectable import detectable
from q2_arc._comparison.wording import empty_contrasts
from q2_arc._models.groups.kept import LAYER, group_draws
from q2_arc._models.network.kept import NO_EDGE, edge_draws
from q2_arc._posterior.centrality import LEAST_LINK, are_hubs, centralities
from q2_arc._posterior.convergence import verdict
from q2_arc._posterior.draws import LayerDraws
from q2_arc._posterior.fit import Fit
from q2_arc._records.comparison import (
    MOST_LFSR,
    TABLES,
    Comparison,
)
from q2_arc._records.level import LEVEL, tail_of
from q2_arc._study.groups import GroupedStudy
from q2_arc._study.units.exchangeable import find_units

_PAIRS_AT_ONCE = 5000
# The ways in which groups can differ at a pair grow faster than 4 to their number.
_MOST_GROUPS = 6


def check(study: GroupedStudy) -> None:
    """The model has one network a group, and takes a subject's own for it."""
    if len(study.groups) > _MOST_GROUPS:
        raise ValueError(
            f"group_column has {len(study.groups)} groups, and the method 'joint' "
            f"takes at most {_MOST_GROUPS}. Use the method 'scan'."
        )
    units = find_units(study, study.group)
    if study.times is not None or len(units.group) < len(study.sample_ids):
        raise ValueError(
            "The method 'joint' needs independent samples within each group. With "
            "repeated samples of a subject or cage, or with a time series, it takes "
            "their own differences for changes. Use the method 'scan'."
        )


def compare(fit: Fit, max_false_sign_rate: float) -> Comparison:
    """Every difference is the later group less the earlier, draw by draw."""
    study: Any = fit.study
    names, ids, draws = list(study.groups), list(study.feature_ids), _pooled(fit)
    chances = np.mean([d.chances for d in fit.layer(LAYER)], axis=0, dtype=float)
    each = [group_draws(draws, g) for g in range(len(names))]
    degrees = [_degrees(own, len(ids)) for own in each]
    densities = [own.mean(axis=1) / (len(ids) - 1) for own in degrees]
    couplings = np.zeros(len(names))
    if fit.layer(LAYER)[0].mean_coupling is not None:
        couplings = np.mean([d.mean_coupling for d in fit.layer(LAYER)], axis=(0, 1))

    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in TABLES}

    def add(table: str, rows: Any, **more: Any) -> None:
        parts[table].append(pd.DataFrame(rows).assign(**more))

    for g, name in enumerate(names):
        samples = len(study.groups[name].sample_ids)
        density = _interval("density", densities[g][:, None])
        nodes = centralities(each[g].edges, each[g].partials, ids, LEVEL)
        add("summary", density, group=name, samples=samples)
        add("nodes", nodes.reset_index(), group=name)
        add("edges", _pairs(each[g], chances[g], ids), group=name)
    for c, (a, b) in enumerate(combinations(range(len(names)), 2), len(names)):
        contrast = {"first": names[a], "second": names[b]}
        groups = [study.groups[name] for name in contrast.values()]
        density = _interval("density", (densities[b] - densities[a])[:, None])
        size = detectable(groups, couplings[[a, b]])
        add("contrasts", density, **contrast, detectable=size)
        was, now = are_hubs(degrees[a]), are_hubs(degrees[b])
        nodes = {"feature-id": ids, **_interval("degree", degrees[b] - degrees[a])}
        hubs = {"hub_gained": (now & ~was).mean(0), "hub_lost": (was & ~now).mean(0)}
        add("degrees", nodes, **contrast, **hubs)
        values = draws.partials[:, b] - draws.partials[:, a]
        changed = LayerDraws(draws.thin, edges=draws.edges, partials=values)
        add("differences", _pairs(changed, chances[c], ids), **contrast)
    judged = verdict(fit)
    add("convergence", judged.table)

    found = Comparison(
        group_column=study.group_column,
        level=LEVEL,
        tables=study.tables.numbered(ids),
        max_false_sign_rate=float(max_false_sign_rate),
        converged=judged.converged,
        random_seed=fit.settings.random_seed,
        warnings=(*study.warnings, *map(_without_merging, judged.problems)),
        **{
            name: pd.concat(parts[name], ignore_index=True)[[*text, *numbers]]
            for name, (text, numbers) in TABLES.items()
        },
    )
    return replace(found, warnings=(*found.warnings, *empty_contrasts(found)))


def _without_merging(problem: str) -> str:
    return problem.replace(", or merge this posterior with others", "")


def _pooled(fit: Fit) -> LayerDraws:
    """Every chain's edges and partial correlations, as one run of draws."""
    chains = fit.layer(LAYER)
    width = max(draws.edges.shape[1] for draws in chains)

    def joined(name: str, fill: int) -> np.ndarray:
        arrays = [draws.arrays[name] for draws in chains]
        rooms = ([(0, 0)] * (a.ndim - 1) + [(0, width - a.shape[-1])] for a in arrays)
        padded = zip(arrays, rooms, strict=True)
        return np.concatenate(
            [np.pad(*given, constant_values=fill) for given in padded]
        )

    return LayerDraws(1, edges=joined("edges", NO_EDGE), partials=joined("partials", 0))


def _degrees(draws: LayerDraws, features: int) -> np.ndarray:
    """(draw, feature), counting the links that `centralities` counts."""
    degrees = np.zeros((len(draws.edges), features), int)
    draw, slot = np.nonzero(np.abs(draws.partials) >= LEAST_LINK)
    for end in np.divmod(draws.edges[draw, slot], features):
        np.add.at(degrees, (draw, end), 1)
    return degrees


def _interval(name: str, draws: np.ndarray) -> dict[str, np.ndarray]:
    mean, tail = draws.mean(axis=0, dtype=float), tail_of(LEVEL)
    lower, upper = np.quantile(draws, [tail, 1 - tail], axis=0)
    return {
        name: mean,
        f"{name}_lower": np.minimum(lower, mean),
        f"{name}_upper": np.maximum(upper, mean),
    }


def _pairs(draws: LayerDraws, chances: np.ndarray, ids: list[str]) -> pd.DataFrame:
    """A row for each pair that was ever other than 0. A draw without it counts as 0."""
    first, second = np.triu_indices(len(ids), 1)
    codes, held, total = (
        first * len(ids) + second,
        draws.partials != 0,
        len(draws.edges),
    )
    place = np.searchsorted(codes, draws.edges[held])
    counts = np.bincount(place, minlength=len(codes))
    mean = np.bincount(place, draws.partials[held], len(codes)) / total
    lower, upper = np.minimum(mean, 0), np.maximum(mean, 0)
    # Rarer pairs are 0 at both quantiles.
    common = np.flatnonzero(counts >= max(math.floor(tail_of(LEVEL) * (total - 1)), 1))
    for start in range(0, len(common), _PAIRS_AT_ONCE):
        some = common[start : start + _PAIRS_AT_ONCE]
        values = edge_draws(draws, codes[some])
        mean[some], lower[some], upper[some] = _interval("", values).values()
    sure = np.where(mean == 0, chances.max(axis=0), np.where(mean > 0, *chances))
    names = np.array(ids, object)
    table = {
        "source": names[first],
        "target": names[second],
        "mean": mean,
        "lower": lower,
        "upper": upper,
        "lfsr": np.minimum(1 - sure, MOST_LFSR),
        "chance": np.minimum(chances.sum(axis=0), 1),
    }
    return pd.DataFrame(table)[(counts > 0) | (table["chance"] > 0)]
