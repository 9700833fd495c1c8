"""From a study and its settings to the layers of a chain."""

from functools import cached_property

import numpy as np

from q2_arc._models.arc.abundance.cells import Cells, Moments
from q2_arc._models.arc.abundance.layer import Abundance
from q2_arc._models.arc.abundance.load import Load
from q2_arc._models.arc.occurrence import logit, probit
from q2_arc._models.arc.occurrence.detection import Detection
from q2_arc._models.arc.occurrence.layer import Occurrence
from q2_arc._models.regression.layer import Layer
from q2_arc._models.regression.priors import AdaptivePrior, PaperPrior, Prior
from q2_arc._models.regression.rank import fixed_rank, starting_rank
from q2_arc._numerics.runtime.jit import is_worth_compiling_ahead
from q2_arc._settings import Settings
from q2_arc._study.study import Study

# Over √(mean samples a feature is present in), these are about half of a usual
# coefficient's standard error.
LEAST_EFFECT = {"abundance": 0.2, "occurrence": 0.4}


class Problem:
    """The arrays that every chain of a fit shares."""

    def __init__(self, study: Study, settings: Settings) -> None:
        self.study, self.settings = study, settings
        self.shape: tuple[int, int] = study.proportions.shape

    def start(self, name: str, rng: np.random.Generator) -> Layer:
        """The named layer of one chain, at a random start."""
        study, prior = self.study, self._prior(name)
        rank = starting_rank(fixed_rank(self.settings, name, *self.shape), *self.shape)
        common = (study.designs[name].matrix, study.levels, prior, rank)
        if name == "abundance":
            load = None if study.log_load is None else Load(self._half_log_load)
            return Abundance(rng, self._cells, self._moments, *common, load)
        logit = self.settings.link == "logit"
        return Occurrence(rng, self._sign, *common, logit, self._detection(logit))

    def _prior(self, name: str) -> Prior:
        roles, features = self.study.designs[name].roles, self.shape[1]
        if self.settings.prior == "paper":
            return PaperPrior(name, roles, features)
        least = LEAST_EFFECT[name] / np.sqrt(self.study.occurrences.mean())
        if name == "occurrence":
            return AdaptivePrior(roles, np.ones(features), least)
        return AdaptivePrior(roles, self._moments.scale(), least, self._moments.mean)

    def _detection(self, logit: bool) -> Detection | None:
        if not self.settings.detection or self.study.depth is None:
            return None
        study, cells, table_of = (
            self.study,
            self.study.proportions,
            self.study.tables.of,
        )
        usual = np.median(study.depths, axis=1)[table_of[cells.indices]]
        totals = np.bincount(cells.indices, np.log(cells.data * usual))
        log_reads = totals / study.occurrences
        return Detection(self._sign, study.log_depths, log_reads, logit, table_of)

    @cached_property
    def _cells(self) -> Cells:
        return Cells(self.study.proportions.sqrt(), self.study.table_of)

    @cached_property
    def _moments(self) -> Moments:
        radius = np.sqrt(self._cells.per_sample)
        if self.study.log_load is not None:
            measured = np.exp(self._half_log_load)
            known = np.flatnonzero(~np.isnan(measured))
            radius[known] = measured[known]
        return Moments(self._cells, radius)

    @cached_property
    def _sign(self) -> np.ndarray:
        sign = np.full(self.shape[::-1], -1, np.int8)
        sign[self.study.proportions.nonzero()[::-1]] = 1
        return sign

    @cached_property
    def _half_log_load(self) -> np.ndarray:
        """½ log load, shifted to the usual size of a log radius."""
        half = np.asarray(self.study.log_load) / 2
        return half - np.nanmean(half - np.log(self._cells.per_sample[: len(half)]) / 2)


def is_cold(settings: Settings) -> bool:
    """Whether the occurrence layer, judged by its link, has yet to be compiled."""
    link = logit if settings.link == "logit" else probit
    return is_worth_compiling_ahead(link.draw_features)
