"""The kinds of correlation, with their intervals."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import special
from threadpoolctl import threadpool_limits

from q2_arc._models.arc.results.borne_out import unrelated_rates
from q2_arc._models.arc.results.chance import HIGHEST_RATE, chance_rates
from q2_arc._models.arc.results.pair_draws import (
    Overall,
    PairDraws,
    covariate_draws,
    factor_draws,
)
from q2_arc._models.arc.results.variance import part_name
from q2_arc._models.network.model import DIRECT
from q2_arc._models.network.results.correlation import direct_correlation, direct_draws
from q2_arc._numerics.runtime.resources import thread_count
from q2_arc._numerics.runtime.threads import Crew
from q2_arc._numerics.stats.quantiles import interval_ends
from q2_arc._posterior.cautions import all_warnings
from q2_arc._posterior.draws import LAYERS
from q2_arc._posterior.fit import Fit
from q2_arc._records.correlation import KINDS, Correlation
from q2_arc._records.level import tail_of
from q2_arc._records.network import MAX_FALSE_SIGN_RATE, MIN_CORRELATION
from q2_arc._study.study import SUBJECTS
from q2_arc._study.table.libraries import Tables
from q2_arc._study.units.groupings import FEW_GROUPS

_SOURCES: dict[str, Callable[[Fit], PairDraws]] = {
    "abundance": partial(factor_draws, layer="abundance"),
    "occurrence": partial(factor_draws, layer="occurrence"),
    "overall": Overall,
    "covariate": covariate_draws,
}
_FEW_PAIRS = 10
_NEARLY_ALL = 0.9
# (mean, lower, upper, lfsr)
_DIAGONAL, _UNINFORMED = (1.0, 1.0, 1.0, 0.0), (0.0, -1.0, 1.0, 1.0)


def _check_kind(fit: Fit, kind: str) -> None:
    if kind not in KINDS:
        raise ValueError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}.")
    if fit.model is DIRECT and kind not in ("direct", "covariate"):
        raise ValueError(
            f"This posterior is from infer-network, which gives the kinds 'direct' and "
            f"'covariate'. It ties presence to abundance, so it has no {kind!r} "
            "correlation. Set kind to 'direct', or use fit."
        )
    if fit.model is not DIRECT and kind == "direct":
        raise ValueError(
            "This posterior is from fit, whose shared factors cannot say which pairs "
            "are linked directly. Use infer-network."
        )


def correlation_draws(
    fit: Fit, first: np.ndarray, second: np.ndarray, kind: str
) -> np.ndarray:
    """(chain, draw, pair), for pairs given as two arrays of positions."""
    _check_kind(fit, kind)
    if kind == "direct":
        return direct_draws(fit, first, second)
    shape = (len(fit.chains), fit.settings.draws, len(first))
    result = np.empty((shape[0] * shape[1], len(first)))
    with threadpool_limits(1):
        source = _SOURCES[kind](fit)
        for feature in np.unique(first):
            pairs = np.flatnonzero(first == feature)
            result[:, pairs] = source.block(np.array([feature]), second[pairs])[0].T
    result[:, first == second] = 1.0
    return result.clip(-1, 1).reshape(shape)


def correlate(fit: Fit, kind: str, level: float, threads: int = 1) -> Correlation:
    """Summarise every pair, never holding more than a block of their draws."""
    _check_kind(fit, kind)
    if kind == "direct":
        return direct_correlation(fit, level)
    tail = tail_of(level)
    with threadpool_limits(1):
        matrices = _summaries(fit, _SOURCES[kind](fit), tail, threads)
        _allow_for_kind(fit, kind, *matrices)
    uninformed = ~fit.study.informed(kind if kind == "occurrence" else "abundance")
    ids, frames = list(fit.study.feature_ids), []
    for matrix, blank, diagonal in zip(matrices, _UNINFORMED, _DIAGONAL, strict=True):
        for row in range(len(ids)):
            matrix[row, :row] = matrix[:row, row]
        matrix[uninformed] = matrix[:, uninformed] = blank
        np.fill_diagonal(matrix, diagonal)
        frames.append(
            pd.DataFrame(matrix.clip(-1, 1, out=matrix), ids, ids, copy=False)
        )
    mean, lower, upper, lfsr = frames
    return Correlation(
        kind=kind,
        mean=mean,
        lower=lower,
        upper=upper,
        lfsr=lfsr,
        level=float(level),
        tables=fit.study.tables.numbered(ids),
        warnings=(
            *all_warnings(fit),
            *_cautions(fit, kind),
            *_one_way(kind, fit.study.tables, mean, lfsr),
        ),
    )


def _allow_for_kind(
    fit: Fit,
    kind: str,
    mean: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    lfsr: np.ndarray,
) -> None:
    """Correct, in place, what the draws of a kind do not say by themselves."""
    if kind == "overall":
        # A sample correlation is never zero, so its draws give every pair a sign.
        np.maximum(lfsr, chance_rates(fit, mean), out=lfsr)
    if kind in LAYERS:
        # The draws take the model at its word, and it mistakes crowding for ties.
        unrelated = unrelated_rates(fit, kind, mean)
        lfsr += unrelated * np.maximum(HIGHEST_RATE - lfsr, 0)
    if kind == "covariate":
        # The estimate counts doubt about the responses' sizes as noise, and a draw
        # has none: with one term, every draw is 1 or −1.
        np.minimum(lower, mean, out=lower)
        np.maximum(upper, mean, out=upper)


def _cautions(fit: Fit, kind: str) -> Iterator[str]:
    for grouping in fit.study.groupings:
        if kind == "overall" and len(grouping.ids) < FEW_GROUPS:
            units = SUBJECTS if grouping.name == SUBJECTS else part_name(grouping)
            yield (
                f"These intervals come from resampling only {len(grouping.ids)} "
                f"{units}, so they are too narrow as a statement about other {units}."
            )
    terms = fit.study.designs["abundance"].columns("covariate", "basis")
    if kind == "covariate" and len(terms) == 1:
        yield (
            "With one covariate term, two features respond either in the same "
            "direction or in opposite ones. Read only the sign and the lfsr: an "
            "estimate's size shows how sure the two effects are, not how alike."
        )
    if kind == "occurrence" and fit.settings.occurrence_rank == 0:
        yield "With occurrence_rank=0, features occur independently by assumption."


def _one_way(
    kind: str, tables: Tables, mean: pd.DataFrame, lfsr: pd.DataFrame
) -> Iterator[str]:
    """Warn where presence rises and falls in all of a table's features at once."""
    if kind != "occurrence":
        return
    for t, held in enumerate(tables.held):
        informed = np.triu((lfsr.to_numpy() < 1) & np.outer(held, held), 1)
        where = f" within table {t + 1}" if tables.several else ""
        yield from _all_positive(
            mean.to_numpy()[informed], lfsr.to_numpy()[informed], where
        )


def _all_positive(values: np.ndarray, rates: np.ndarray, where: str) -> Iterator[str]:
    sure = np.count_nonzero(
        (values >= MIN_CORRELATION) & (rates <= MAX_FALSE_SIGN_RATE)
    )
    if sure >= _FEW_PAIRS and np.mean(values > 0) >= _NEARLY_ALL:
        yield (
            f"{np.mean(values > 0):.0%} of the occurrence correlations{where} are "
            "positive: some samples show more of nearly every feature. They may be "
            "richer, or shallow reads or a bloom may hide the rare ones in other "
            "samples. That links features that are unrelated, so do not read these "
            "edges as ties between particular pairs."
        )


def _summaries(
    fit: Fit, source: PairDraws, tail: float, threads: int
) -> list[np.ndarray]:
    """The upper triangles of the mean, the two ends and the false sign rate."""
    features, estimate = len(fit.study.feature_ids), source.estimate()
    mean = np.zeros((features, features)) if estimate is None else estimate
    lower, upper, lfsr = (np.zeros_like(mean) for _ in range(3))
    height, width = source.tile
    tiles = [
        (slice(top, top + height), slice(left, left + width))
        for top in range(0, features, height)
        for left in range(top, features, width)
    ]
    cut = -float(special.ndtri(min(2.5 * tail + 0.02, 0.9)))

    def summarise(start: int, stop: int) -> None:
        for tile in tiles[start:stop]:
            draws = source.block(*tile)
            ends = interval_ends(draws.reshape(-1, draws.shape[2]), tail, cut)
            ends = ends.reshape(4, *draws.shape[:2])
            lower[tile], upper[tile] = ends[:2]
            if estimate is None:
                mean[tile] = draws.mean(axis=2)
            lfsr[tile] = 1 - np.where(mean[tile] > 0, ends[2], ends[3])

    crew = Crew(thread_count(threads))
    cost = 5 * features**2 * len(fit.chains) * fit.settings.draws
    crew.run([partial(crew.split, summarise, len(tiles), cost)])
    return [mean, lower, upper, lfsr]
