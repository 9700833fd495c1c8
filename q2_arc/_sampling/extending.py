"""Taking a fit beyond what its settings asked for."""

import math
from dataclasses import replace

import numpy as np

from q2_arc._posterior.convergence import ENOUGH_DRAWS, verdict
from q2_arc._posterior.draws import LayerDraws, is_repeated, snapshot_positions
from q2_arc._posterior.fit import Fit
from q2_arc._sampling.fitting import finish
from q2_arc._sampling.runner import Runner
from q2_arc._sampling.stopping import extended_cap
from q2_arc._settings import ChainSettings


def extend(runner: Runner, sweeps: int | str) -> Fit:
    """Go on for that many sweeps, or with ``auto`` until the verdict is met."""
    if isinstance(sweeps, int):
        runner.advance(sweeps)
        return runner.fit()
    fit = finish(runner)
    if verdict(fit).table["converged"].all():
        return fit
    cap = extended_cap(runner.runs)
    draws = fit.settings.draws
    if draws * len(fit.chains) < ENOUGH_DRAWS and draws < ChainSettings.draws:
        runner.take_up(_with_more_draws(fit, runner))
    return finish(runner, cap)


def _with_more_draws(fit: Fit, runner: Runner) -> Fit:
    """The fit, unfinished, with room for the default number of draws or a little more.

    The new spacing of snapshots is a multiple of the old, so that none is missing.
    """
    usual = snapshot_positions(ChainSettings.draws)
    old = snapshot_positions(fit.settings.draws).step
    spacing = old * math.ceil(usual.step / old)
    runs, chains = iter(runner.runs), []
    for chain in fit.chains:
        layers, states = {}, {}
        for name in fit.model.layers:
            run = next(runs)
            draws, state = run.draws(), run.state()
            ages = state.times[draws.snapshots] - state.times[0]
            kept = np.flatnonzero(ages % (spacing * draws.thin) == 0)
            arrays = {"snapshots": draws.snapshots[kept]}
            for each in run.layout.kept:
                if each.name in draws.arrays and is_repeated(each.axes):
                    rows = kept if each.axes[0] == "snapshot" else slice(None)
                    arrays[each.name] = draws.arrays[each.name][rows]
            layers[name] = LayerDraws(draws.thin, arrays)
            states[name] = replace(state, finished=False)
        chains.append(replace(chain, layers=layers, states=states))
    settings = replace(fit.settings, draws=spacing * len(usual))
    return Fit(fit.model, fit.study, settings, tuple(chains))
