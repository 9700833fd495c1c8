"""One layer of one chain: warm-up, kept draws, and thinning until it has mixed."""

import math

import numpy as np

from q2_arc._model.description import Layout, Start
from q2_arc._model.draws import LayerDraws, snapshot_positions
from q2_arc._model.models import model_of
from q2_arc._model.run_state import RunState
from q2_arc._model.state import Sampler
from q2_arc._numerics.threads import Crew
from q2_arc._results.monitor import ESS_LIMIT, has_enough, monitored_groups
from q2_arc._sampling.keeping import halve, keep_draw, keep_totals

# A chain has mixed when it has its share of what the verdict asks of a default
# fit's 4 × 250 draws, and twice that while thin × samples × features is below CHEAP.
MIXED_SHARE, CHEAP = ESS_LIMIT / 1000, 1e5


class Run:
    """Carries a `RunState` forward, in place."""

    def __init__(self, layout: Layout, start: Start, state: RunState) -> None:
        self.layout, self.state, self._start = layout, state, start
        self._model = model_of(layout.settings)
        self._steps = self._model.warm_up(layout.study, layout.settings, layout.layer)

    @property
    def planned(self) -> int:
        """The sweeps that it will have made, unless its thinning doubles again."""
        state = self.state
        left = self.layout.settings.draws - state.draws
        return state.next_draw + (left - 1) * state.thin

    def advance(self, crew: Crew, until: float = math.inf) -> None:
        """Go on to the finish, or until this many sweeps have been made."""
        state = self.state
        if state.finished:
            return
        sampler = self._sampler()
        while not state.finished and state.sweeps < until:
            crew.check()
            sampler.sweep(crew)
            state.sweeps += 1
            self._take_steps(sampler)
            if state.sweeps == state.next_draw:
                self._keep(sampler)
        state.sampler = sampler.record()

    @property
    def can_double(self) -> bool:
        cap = self._model.most_thin(*self.layout.study.proportions.shape)
        return self.layout.settings.thin == "auto" and self.state.thin < cap

    def double(self) -> None:
        """With every draw kept, set out to go as far again, at twice the thinning."""
        state = self.state
        state.thin, state.draws = 2 * state.thin, halve(state.kept, self.layout)
        state.next_draw, state.finished = state.sweeps + state.thin, False

    def draws(self) -> LayerDraws:
        snapshots = np.array(snapshot_positions(self.layout.settings.draws))
        return LayerDraws(self.state.thin, self.state.kept, snapshots=snapshots)

    def _sampler(self) -> Sampler:
        state = self.state
        key = (state.number, self._model.layers.index(state.layer))
        rng = np.random.default_rng(np.random.SeedSequence(state.seed, spawn_key=key))
        sampler = self._start(state.layer, rng)
        if state.sampler:
            sampler.restore(state.sampler)
        else:
            self._take_steps(sampler)
        return sampler

    def _take_steps(self, sampler: Sampler) -> None:
        for sweeps, step in self._steps:
            if sweeps == self.state.sweeps:
                step(sampler)

    def _keep(self, sampler: Sampler) -> None:
        """Keep a draw. After the last, finish or double the thinning."""
        state, layout, settings = self.state, self.layout, self.layout.settings
        keep_draw(state.kept, layout, sampler, state.draws)
        state.draws += 1
        state.next_draw += state.thin
        if state.draws == settings.draws:
            self._check_finite()
            if self.can_double and not self._has_mixed():
                self.double()
            else:
                keep_totals(state.kept, layout, sampler)
                self._check_finite()
                state.finished = True

    def _check_finite(self) -> None:
        state = self.state
        # Draw by draw, so as to need no second array of their size.
        arrays = (np.atleast_2d(values) for values in state.kept.values())
        if not all(np.isfinite(row).all() for rows in arrays for row in rows):
            advice = self._model.advice(self.layout.settings, state.layer)
            raise FloatingPointError(
                f"The {state.layer} layer of chain {state.number} left the range of "
                f"finite numbers. {advice}"
            )

    def _has_mixed(self) -> bool:
        layout, draws = self.layout, self.draws()
        cheap = self.state.thin * math.prod(layout.study.proportions.shape) < CHEAP
        share, least = MIXED_SHARE * layout.settings.draws, 2 if cheap else 1
        groups = list(monitored_groups(layout, [draws]))
        groups.sort(key=lambda group: len(group[1].feature))  # to fail at least cost
        return all(
            has_enough(chosen.values(draws)[None], share * max(least, monitor.margin))
            for monitor, chosen in groups
        )
