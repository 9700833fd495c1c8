"""A kind of correlation from its draws, and the kind ``covariate``."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import special
from threadpoolctl import threadpool_limits

from q2_arc._models.regression.results.pair_draws import (
    PairDraws,
    covariate_draws,
)
from q2_arc._numerics.runtime.resources import thread_count
from q2_arc._numerics.runtime.threads import Crew
from q2_arc._numerics.stats.quantiles import interval_ends
from q2_arc._posterior.cautions import all_warnings
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.offers import Kind
from q2_arc._records.correlation import Correlation
from q2_arc._records.level import tail_of

# (mean, lower, upper, lfsr)
_DIAGONAL, _UNINFORMED = (1.0, 1.0, 1.0, 0.0), (0.0, -1.0, 1.0, 1.0)


@dataclass(frozen=True)
class DrawnKind:
    """A kind whose every pair is summarised from its draws.

    Attributes
    ----------
    source : function of the fit
    adjust : function of the fit, and the upper triangles of the four matrices
        Corrects, in place, what the draws do not say by themselves.
    cautions : function of the fit, the estimates and their false sign rates
    layer : str
        Whose informed features it speaks of.
    """

    name: str
    source: Callable[[Fit], PairDraws]
    adjust: Callable[..., None]
    cautions: Callable[..., Iterable[str]] = lambda fit, mean, lfsr: ()
    layer: str = "abundance"

    @property
    def offer(self) -> Kind:
        return Kind(self.correlate, self.draws)

    def draws(self, fit: Fit, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """(chain, draw, pair), for pairs given as two arrays of positions."""
        shape = (len(fit.chains), fit.settings.draws, len(first))
        result = np.empty((shape[0] * shape[1], len(first)))
        with threadpool_limits(1):
            source = self.source(fit)
            for feature in np.unique(first):
                pairs = np.flatnonzero(first == feature)
                result[:, pairs] = source.block(np.array([feature]), second[pairs])[0].T
        result[:, first == second] = 1.0
        return result.clip(-1, 1).reshape(shape)

    def correlate(self, fit: Fit, level: float, threads: int) -> Correlation:
        """Summarise every pair, never holding more than a block of their draws."""
        tail = tail_of(level)
        with threadpool_limits(1):
            matrices = _summaries(fit, self.source(fit), tail, threads)
            self.adjust(fit, *matrices)
        uninformed = ~fit.study.informed(self.layer)
        ids, frames = list(fit.study.feature_ids), []
        for matrix, blank, diagonal in zip(
            matrices, _UNINFORMED, _DIAGONAL, strict=True
        ):
            for row in range(len(ids)):
                matrix[row, :row] = matrix[:row, row]
            matrix[uninformed] = matrix[:, uninformed] = blank
            np.fill_diagonal(matrix, diagonal)
            frames.append(
                pd.DataFrame(matrix.clip(-1, 1, out=matrix), ids, ids, copy=False)
            )
        mean, lower, upper, lfsr = frames
        return Correlation(
            kind=self.name,
            mean=mean,
            lower=lower,
            upper=upper,
            lfsr=lfsr,
            level=float(level),
            tables=fit.study.tables.numbered(ids),
            warnings=(*all_warnings(fit), *self.cautions(fit, mean, lfsr)),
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


def _cover_estimate(
    fit: Fit, mean: np.ndarray, lower: np.ndarray, upper: np.ndarray, lfsr: np.ndarray
) -> None:
    # The estimate counts doubt about the responses' sizes as noise, and a draw has
    # none: with one term, every draw is 1 or −1.
    np.minimum(lower, mean, out=lower)
    np.maximum(upper, mean, out=upper)


def _one_term(fit: Fit, mean: pd.DataFrame, lfsr: pd.DataFrame) -> Iterator[str]:
    if len(fit.study.designs["abundance"].columns("covariate", "basis")) == 1:
        yield (
            "With one covariate term, two features respond either in the same "
            "direction or in opposite ones. Read only the sign and the lfsr: an "
            "estimate's size shows how sure the two effects are, not how alike."
        )


COVARIATE = DrawnKind("covariate", covariate_draws, _cover_estimate, _one_term)
