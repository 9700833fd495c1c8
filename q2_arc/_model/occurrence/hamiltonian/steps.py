"""The three steps together, and which tables take them."""

import numpy as np

from q2_arc._model.factors.correlated_effects import CorrelatedEffects
from q2_arc._model.factors.priors import TAILS, Prior
from q2_arc._model.factors.regression import Regression
from q2_arc._model.occurrence.hamiltonian.features import glide_features
from q2_arc._model.occurrence.hamiltonian.samples import glide_samples, information
from q2_arc._model.occurrence.hamiltonian.shift import shift_stratum
from q2_arc._model.occurrence.hamiltonian.strata import ODD, find_strata, read_signs
from q2_arc._model.occurrence.hamiltonian.stretch import Local
from q2_arc._model.state import Stateful
from q2_arc._numerics.rows import full_gram
from q2_arc._numerics.threads import Crew
from q2_arc._numerics.triangles import as_triangles, single_rows

# A table needs the steps if this share of its cells are of lopsided features.
NEEDED_SHARE = 0.05
# Strata are shifted, and Gibbs steps are taken too, once in this many sweeps. Those
# move whatever a poor mass matrix would leave stuck.
SHIFT_PERIOD, GIBBS_PERIOD = 2, 8
FIRST_REACH = 0.7


def is_needed(design: np.ndarray, sign: np.ndarray) -> bool:
    return any(s.lopsided_share(sign) >= NEEDED_SHARE for s in find_strata(design))


class Hamiltonian(Stateful):
    """``turn`` counts the sweeps. The covariates take turns to have strata shifted.

    Each feature, sample and stratum has a row of reach, as `tune` describes.
    """

    STATE = ("turn", "feature_reach", "sample_reach", "stratum_reach")

    def __init__(self, design: np.ndarray, sign: np.ndarray) -> None:
        self.covariates, self.turn = find_strata(design), 0
        most = max(len(strata.steps) for strata in self.covariates)
        self.feature_reach, self.sample_reach, self.stratum_reach = (
            np.tile([FIRST_REACH, 0.0], (*shape, 1))
            for shape in ([len(sign)], [len(design)], [len(self.covariates), most])
        )
        self.read(sign)

    def tune(self, rate: float) -> None:
        """Learn the steps' sizes at this rate. Only at 0 is the posterior kept."""
        for reach in (self.feature_reach, self.sample_reach, self.stratum_reach):
            reach[..., 1] = rate

    def read(self, sign: np.ndarray) -> None:
        """Must follow any change of the signs."""
        self.signs, self.weights = read_signs(sign, self.covariates)

    def update(
        self,
        crew: Crew,
        stream: np.ndarray,
        regression: Regression,
        prior: Prior,
        correlated: CorrelatedEffects | None,
    ) -> bool:
        """Return whether Gibbs steps must follow. Only those draw u."""
        self.turn += 1
        self.update_features(crew, regression, prior)
        if regression.rank:
            if correlated and self.turn % SHIFT_PERIOD == 0:
                self.shift(stream, regression, correlated)
            self.update_samples(crew, regression)
        return bool(regression.subject.size) or self.turn % GIBBS_PERIOD == 0

    def update_features(self, crew: Crew, regression: Regression, prior: Prior) -> None:
        batches, local = (
            self.signs.by_features,
            Local(0, 0.0, np.zeros(len(prior.scale))),
        )
        if prior.increments.size:
            shape = TAILS["factor"] / 2
            own = regression.precision[:, 0] * prior.scale**2 / prior.increments[0]
            local = Local(regression.rank, shape, shape * own)
        scores, size = regression.scores, regression.size
        crew.split(
            glide_features,
            len(batches),
            batches.size * (3 + regression.size / 10),
            regression,
            scores[:, :size].astype(np.float32),
            single_rows(scores, np.full(len(scores), ODD**0.5), scores.shape[1]),
            as_triangles(full_gram(scores, size)[None], size)[0],
            self.signs,
            local,
            self.feature_reach,
        )

    def shift(
        self, stream: np.ndarray, regression: Regression, correlated: CorrelatedEffects
    ) -> None:
        which = self.turn // SHIFT_PERIOD % len(self.covariates)
        of_sample, steps = self.covariates[which]
        if len(steps) > 1:
            systems = information(regression, self.weights[which])
            for number, step in enumerate(steps):
                shift_stratum(
                    stream,
                    regression,
                    self.signs.by_features,
                    np.flatnonzero(of_sample == number),
                    systems[number],
                    step,
                    correlated.slopes,
                    correlated.precision,
                    self.stratum_reach[which, number],
                )

    def update_samples(self, crew: Crew, regression: Regression) -> None:
        batches = self.signs.by_samples
        crew.split(
            glide_samples,
            len(batches),
            batches.size * (3 + regression.size / 10),
            regression,
            regression.theta[:, : regression.size].astype(np.float32),
            as_triangles(information(regression, self.signs.weights), regression.rank),
            self.signs,
            self.sample_reach,
        )
