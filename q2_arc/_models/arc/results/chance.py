"""How far each pair's association lies beyond what chance gives unrelated features.

The statistic is the sum of products of two features' normal scores, with the design
regressed out. Its variance and skewness are those of shuffling one of the two, among
samples that the design makes alike. docs/correlations.md gives the reasons.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import linalg, special, stats

from q2_arc._models.arc.results.checks import mean_radius, some_radii
from q2_arc._models.arc.results.mixture import rates_of_estimates
from q2_arc._numerics.graphs.partitions import lies_within
from q2_arc._posterior.fit import Fit

_RADII = 4
# The radii's draws understate their error where amounts are far from normal.
_SHIFT_MARGIN = 1.5
_SAMPLES_A_TERM, _MOST_TERMS = 8, 200
# An lfsr of 1 is kept for pairs that the data cannot inform.
HIGHEST_RATE = 0.999
_TINY = 1e-10


def chance_rates(fit: Fit, estimate: np.ndarray) -> np.ndarray:
    """The chance that a pair is unrelated, or related against its estimate's sign.

    Only upper triangles are read and set. How many pairs are related is learned apart
    within each table and between each two.
    """
    study, radii = fit.study, [mean_radius(fit), *some_radii(fit, _RADII)]
    z = z_scores(
        study.proportions.sqrt().toarray(),
        [study.tables.by_feature(radius) for radius in radii],
        study.designs["abundance"].matrix,
        study.levels,
    )
    result = np.zeros(z.shape)
    for upper, _ in study.tables.blocks():
        rates = rates_of_estimates(z[upper], estimate[upper])
        result[upper] = np.minimum(rates, HIGHEST_RATE)
    return result


def normal_scores(values: np.ndarray) -> np.ndarray:
    """Each column's ranks as normal quantiles; ties share their mean rank."""
    return special.ndtri(stats.rankdata(values, axis=0) / (len(values) + 1))


def z_scores(
    cells: np.ndarray,
    radii: Sequence[np.ndarray],
    design: np.ndarray,
    levels: np.ndarray | None,
) -> np.ndarray:
    """(d, d) scores that chance makes standard normal, or less spread than that.

    ``radii`` are the best guess and then any draws, by sample or by cell. An error in
    a radius moves its cells together, so the statistic first loses more than the draws
    move it on average. ``levels`` gives the samples' groups, a row for each grouping.
    """
    basis = _curved_basis(design)

    def residuals(radius: np.ndarray) -> np.ndarray:
        scores = normal_scores(cells * radius.reshape(len(cells), -1))
        return (scores - basis @ (basis.T @ scores)).astype(np.float32)

    rest = residuals(radii[0])
    products, shift = rest.T @ rest, np.zeros((cells.shape[1],) * 2, np.float32)
    for other in map(residuals, radii[1:]):
        shift += (other.T @ other - products) / (len(radii) - 1)
    allowance = _SHIFT_MARGIN * np.abs(shift)
    products -= np.clip(products, -allowance, allowance)
    groupings = np.reshape([] if levels is None else levels, (-1, len(rest)))
    variance, third = _grouped_moments(rest, basis, groupings)
    variance = np.maximum(variance, _TINY)
    z = _through_gamma(products / np.sqrt(variance), third / variance**1.5)

    totals, present = np.sum(rest**2, axis=0), np.mean(cells > 0, 0, np.float32)
    scale = np.maximum(np.outer(totals, totals), _TINY)
    return z * _stretch(
        products**2 / scale, variance / scale, np.outer(present, present)
    )


def _stretch(
    square: np.ndarray, variance: np.ndarray, untied: np.ndarray
) -> np.ndarray:
    """A correlation r is bounded, so its tails are shorter than the normal's.

    With a variance of 1 / m, its squared deviate is near −(m − 1.5) log(1 − r²), and
    not m r². Ties undo this, so it is damped by the chance that both are present.
    """
    variance = np.minimum(variance, 0.5)
    share = np.clip(untied * np.minimum(square, 1 - variance), _TINY, 1 - 1e-6)
    return np.sqrt(-np.log1p(-share) / share * (1 - 1.5 * untied * variance))


def _curved_basis(design: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the design, with its products as far as n allows.

    Two features that bend alike along a covariate are not thereby related.
    """
    room = min(len(design) // _SAMPLES_A_TERM, _MOST_TERMS)
    columns = range(1, design.shape[1])
    curved = [c for c in columns if len(np.unique(design[:, c])) > 2]
    squares, cubes = ([(c,) * power for c in curved] for power in (2, 3))
    crossed = list(combinations(columns, 2))
    for terms in [*squares, *cubes, *crossed], [*squares, *cubes], squares:
        if design.shape[1] + len(terms) <= room:
            products = [design[:, term].prod(axis=1) for term in terms]
            return linalg.orth(np.column_stack([design, *products]), 1e-8)
    return linalg.orth(design, 1e-8)


def _moments(
    rest: np.ndarray, basis: np.ndarray, freedom: float
) -> tuple[np.ndarray, np.ndarray]:
    """The variance and third moment of Σ a_i b_i, for independent rows.

    They are Σ E a_i² E b_i² and Σ E a_i³ E b_i³, with the expectations regressed on
    ``basis``: two features that live in one group alone meet there more freely.
    """
    rows, squares, basis = len(rest), rest**2, basis.astype(rest.dtype)
    totals, second, third = squares.sum(axis=0), basis.T @ squares, basis.T @ rest**3
    variance = np.maximum(second.T @ second, np.outer(totals, totals) / rows)
    inflation = rows / max(freedom, 1e-3)
    return variance * inflation, third.T @ third * inflation**3


def _grouped_moments(
    rest: np.ndarray, basis: np.ndarray, groupings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The moments that allow for every grouping.

    Each one's variance covers those nested in it, and the excesses of crossed ones
    over independent samples add up. The skewness is that of the widest.
    """
    if len(groupings) == 1:
        return _subject_moments(rest, basis, groupings[0])
    alone, third = _moments(rest, basis, len(rest) - basis.shape[1])
    if not len(groupings):
        return alone, third
    widest, summed = np.zeros_like(alone), alone.copy()
    for levels in groupings:
        variance, own = _subject_moments(rest, basis, levels)
        third = np.where(variance > widest, own, third)
        widest = np.maximum(widest, variance)
        if sum(lies_within(levels, outer) for outer in groupings) == 1:
            summed += np.maximum(variance - alone, 0)
    variance = np.maximum(widest, summed)
    return variance, third * (variance / np.maximum(widest, _TINY)) ** 1.5


def _subject_moments(
    rest: np.ndarray, basis: np.ndarray, subjects: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As ``_moments``, shuffling subjects' means and each subject's samples apart.

    Samples of a subject may follow a course in time. So the variance within subjects
    is at least what the subjects' own sums of products show.
    """
    members = [np.flatnonzero(subjects == s) for s in np.unique(subjects)]
    sizes = np.array([len(rows) for rows in members])
    means, level = (
        np.array([values[rows].sum(axis=0) for rows in members]) / sizes[:, None] ** 0.5
        for values in (rest, basis)
    )
    used = float(np.sum(level**2))
    axes, strength, _ = np.linalg.svd(level, full_matrices=False)
    alike = np.column_stack([np.ones(len(sizes)), axes[:, strength > 0.7]])
    variance, third = _moments(means, linalg.orth(alike, 1e-8), len(sizes) - used)

    parts = [rest[rows] - rest[rows].mean(axis=0) for rows in members if len(rows) > 1]
    if not parts:
        return variance, third
    freedom = np.array([len(part) - 1.0 for part in parts])
    squares, cubes = (np.array([np.sum(p**k, axis=0) for p in parts]) for k in (2, 3))
    within = squares.T @ (squares / freedom[:, None])
    within *= freedom.sum() / max(freedom.sum() - basis.shape[1] + used, 1)
    skew = (freedom + 1) / (freedom * np.maximum(freedom - 1, 1))
    third += cubes.T @ (cubes * skew[:, None])
    if len(parts) > 1:
        within = np.maximum(within, _scatter(parts, freedom))
    return variance + within, third


def _scatter(parts: list[np.ndarray], freedom: np.ndarray) -> np.ndarray:
    """The variance of the sum of the parts' products, from how they differ."""
    whole = np.vstack(parts)
    mean = whole.T @ whole / freedom.sum()
    total = np.zeros_like(mean)
    for part, size in zip(parts, freedom, strict=True):
        total += (part.T @ part - size * mean) ** 2
    return total * len(parts) / (len(parts) - 1)


def _through_gamma(standard: np.ndarray, skewness: np.ndarray) -> np.ndarray:
    """The normal deviate with the tail of a gamma variable of this skewness.

    That is Wilson and Hilferty's cube root. It is never further out than the value
    itself, since a gamma's short tail is shorter than that of a shuffle.
    """
    size = np.abs(standard)
    skew = np.maximum(skewness * np.sign(standard), 0)
    root = np.cbrt(1 + skew * size / 2)
    deviate = 3 * size / (1 + root + root**2) + skew / 6
    return np.sign(standard) * np.minimum(deviate, size)
