"""Pairs whose own data lie far outside the interval that the factors give them.

Factors describe what many features share, so they cannot hold a strong tie between
two alone. Every pair is screened roughly, and the worst are estimated from their own
two columns of the table. docs/correlations.md gives the rule.
"""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy import special
from threadpoolctl import threadpool_limits

from q2_arc._models.arc.results.own_estimates import Amounts, Presences
from q2_arc._models.regression.results.pair_draws import factor_draws
from q2_arc._posterior.draws import LAYERS
from q2_arc._posterior.fit import Fit
from q2_arc._records.level import LEVEL, tail_of

MOST_EXAMINED = 200  # In each layer.
# About the chance that a layer which fits has a pair beyond a limit.
_FALSE_ALARM = 0.005
_FAR_FROM_ESTIMATE = 0.15
# How far outside the interval: in Fisher's z, in the correlation, in standard errors.
_FAR_IN_Z, _FAR, _CLEAR = 0.2, 0.05, 2.0
_COLUMNS = ["layer", "first", "second", "samples", "own", "estimate", "lower", "upper"]

_found: WeakKeyDictionary[Fit, pd.DataFrame] = WeakKeyDictionary()


def checked_layers(fit: Fit) -> tuple[str, ...]:
    """Presences give no estimate of their own with groups or missed cells."""
    settings = fit.settings
    plain = not fit.study.groupings and not settings.detection
    return LAYERS if plain and settings.occurrence_rank != 0 else ("abundance",)


def missed_pairs(fit: Fit) -> pd.DataFrame:
    """A row for each such pair, farthest first.

    ``own`` is the estimate from the ``samples`` that inform the pair, and
    ``estimate``, ``lower`` and ``upper`` are the fit's.
    """
    if fit not in _found:
        with threadpool_limits(1):
            rows = [row for layer in checked_layers(fit) for row in _missed(fit, layer)]
        rows.sort(key=lambda row: -_gap(row[4], *row[6:]))
        _found[fit] = pd.DataFrame(rows, columns=_COLUMNS)
    return _found[fit]


def _missed(fit: Fit, layer: str) -> Iterator[tuple]:
    ids, draws = fit.study.feature_ids, factor_draws(fit, layer)
    data = Amounts(fit) if layer == "abundance" else Presences(fit)
    estimate, tail = draws.estimate(), tail_of(LEVEL)
    among_pairs = _limit(len(ids) * (len(ids) - 1) / 2)
    # A factor that is spent on one pair takes it part of the way, so that it stands
    # out less. But there are few such pairs: each is the other's closest feature.
    np.fill_diagonal(estimate, 0)
    closest, among_couples = np.abs(estimate).argmax(axis=1), _limit(len(ids) / 2)
    for a, b in _suspects(data, estimate, 0.7 * among_couples):
        own, fitted = data.estimate(a, b), estimate[a, b]
        if own is None or abs(own.values[0] - fitted) < _FAR_FROM_ESTIMATE:
            continue
        couple = (closest[a], closest[b]) == (b, a) and own.distance(0) >= among_pairs
        if own.distance(fitted) < (among_couples if couple else among_pairs):
            continue
        values = draws.block(np.array([a]), np.array([b]))
        lower, upper = np.quantile(values, [tail, 1 - tail]).tolist()
        if all(_is_far(value, lower, upper) for value in own.values) and (
            own.distance(np.clip(own.values[0], lower, upper)) >= _CLEAR
        ):
            row = ids[a], ids[b], own.samples, own.values[0], fitted, lower, upper
            yield layer, *row


def _limit(tests: float) -> float:
    return -float(special.ndtri(_FALSE_ALARM / (2 * tests)))


def _suspects(
    data: Amounts | Presences, estimate: np.ndarray, least: float
) -> Iterator[tuple[int, int]]:
    rough, surprise = data.screen(estimate)
    distance = np.abs(rough - estimate)
    first, second = np.nonzero(np.triu((surprise > least) & (distance > _FAR), 1))
    order = np.argsort(-(surprise * np.sqrt(distance))[first, second], kind="stable")
    return zip(first[order[:MOST_EXAMINED]], second[order[:MOST_EXAMINED]], strict=True)


def _gap(value: float, lower: float, upper: float) -> float:
    return max(lower - value, value - upper)


def _is_far(value: float, lower: float, upper: float) -> bool:
    in_z = np.arctanh(np.clip([value, lower, upper], -0.9999, 0.9999))
    return _gap(value, lower, upper) >= _FAR and _gap(*in_z) >= _FAR_IN_Z
