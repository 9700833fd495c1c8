"""One layer of one chain: warm-up, kept draws, and thinning until it has mixed."""

import math

import numpy as np

from q2_arc._model.draws import LINK_VARIANCE, LayerDraws, snapshot_stride
from q2_arc._model.factors.layer import Layer
from q2_arc._model.factors.rank import prune
from q2_arc._model.start import Problem
from q2_arc._numerics.mixing import ess_bulk
from q2_arc._numerics.threads import Crew
from q2_arc._results import monitor as _monitor

# The shares of the warm-up after which the factors are pruned.
PRUNE_AT = (0.1, 0.2, 0.35, 0.5, 0.7)
# A chain has mixed when 95% of the monitored correlations have a share of its draws
# as their effective sample size: the higher one while thin × samples × features is
# below CHEAP. Coefficients always need the lower one.
MIXED_SHARES, CHEAP = (0.2, 0.1), 1e5
MONITORED = 200
# ``thin=auto`` stops doubling at the higher cap, or sooner, but not before the
# lower one, if thin × samples × features would pass the budget.
THIN_CAPS, THIN_BUDGET = (16, 128), 5e6


def thin_cap(samples: int, features: int) -> int:
    affordable = 2 ** math.floor(math.log2(THIN_BUDGET / (samples * features)))
    return int(np.clip(affordable, *THIN_CAPS))


class Run:
    """A task for a crew. ``done`` and ``planned`` count its sweeps."""

    def __init__(self, problem: Problem, name: str, number: int, crew: Crew) -> None:
        self.problem, self.name, self.number, self.crew = problem, name, number, crew
        settings = problem.settings
        self.thin = settings.thin if isinstance(settings.thin, int) else 1
        self.done, self.planned = 0, settings.warmup + settings.draws * self.thin
        self.finished = False
        self._stride = snapshot_stride(settings.draws)
        self._draws: dict[str, np.ndarray] = {}
        self._snapshots: dict[str, np.ndarray] = {}

    def __call__(self) -> LayerDraws:
        settings = self.problem.settings
        layer = self.problem.start(self.name, self.number)
        self._warm_up(layer)
        self._sample(layer, 0)
        if settings.thin == "auto":
            while self.thin < thin_cap(*self.problem.shape) and not self._has_mixed():
                self._sample(layer, self._halve())
        self.finished = True
        snapshots = np.arange(0, settings.draws, self._stride)
        return LayerDraws(
            thin=self.thin, snapshots=snapshots, **self._draws, **self._snapshots
        )

    def _advance(self, layer: Layer, sweeps: int) -> None:
        for _ in range(sweeps):
            layer.sweep(self.crew)
            self.done += 1

    def _warm_up(self, layer: Layer) -> None:
        warmup = self.problem.settings.warmup
        for share in PRUNE_AT:
            self._advance(layer, int(share * warmup) - self.done)
            prune(layer, self.problem.rank(self.name))
        self._advance(layer, warmup - self.done)

    def _sample(self, layer: Layer, first: int) -> None:
        count = self.problem.settings.draws
        self.planned = self.done + (count - first) * self.thin
        for position in range(first, count):
            self._advance(layer, self.thin)
            _keep(self._draws, layer.draw(), position, count)
            if position % self._stride == 0:
                slot, slots = position // self._stride, -(-count // self._stride)
                _keep(self._snapshots, layer.snapshot(), slot, slots)
        if not np.isfinite(layer.model.theta).all():
            raise FloatingPointError(
                f"The {self.name} layer of chain {self.number} left the range of "
                "finite numbers. Try prior='adaptive', or stricter feature filters."
            )

    def _halve(self) -> int:
        """Double the thinning of what has been kept; return how many draws remain."""
        self.thin *= 2
        for values in (*self._draws.values(), *self._snapshots.values()):
            for position in range(1, (len(values) + 1) // 2):
                values[position] = values[2 * position]
        return (self.problem.settings.draws + 1) // 2

    def _has_mixed(self) -> bool:
        study, settings, draws = self.problem.study, self.problem.settings, self._draws
        features, columns = _monitor.coefficients(study, self.name, MONITORED)
        noise = draws.get("uniqueness", LINK_VARIANCE[settings.link])
        pairs = _monitor.pairs(study, self.name, MONITORED)
        share = MIXED_SHARES[self.thin * math.prod(self.problem.shape) >= CHEAP]
        correlations = _monitor.pair_correlations(draws["loadings"], noise, *pairs)
        coefficients = draws["coefficients"][:, features, columns]
        return all(
            np.mean(ess_bulk(values[None]) < needed * settings.draws) <= 0.05
            for values, needed in (
                (correlations, share),
                (coefficients, MIXED_SHARES[1]),
            )
            if values.size
        )


def _keep(
    kept: dict[str, np.ndarray], current: dict[str, np.ndarray], slot: int, slots: int
) -> None:
    for name, values in current.items():
        if name not in kept:
            kept[name] = np.empty((slots, *values.shape), np.float32)
        kept[name][slot] = values
