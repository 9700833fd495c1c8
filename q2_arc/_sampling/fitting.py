"""Running the chains of a fit, at one go or in stretches."""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from dataclasses import asdict, replace
from functools import partial

from threadpoolctl import threadpool_limits

from q2_arc._model.draws import Chain, LayerDraws
from q2_arc._model.models import model_of
from q2_arc._model.run_state import RunState
from q2_arc._numerics.resources import thread_count
from q2_arc._numerics.threads import Crew
from q2_arc._results.convergence import can_converge, verdict
from q2_arc._results.fit import Fit
from q2_arc._sampling.chain import Run
from q2_arc._sampling.feasibility import check
from q2_arc._settings import Settings, seed_or_new
from q2_arc._study.study import Study

# Is told the share of the work that is done, a few times a second.
Progress = Callable[[float], object]


def sample(
    study: Study,
    settings: Settings,
    numbers: Iterable[int] | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Run the chains that have these numbers, by default all of them."""
    return finish(study, settings, new_states(study, settings, numbers), progress)


def new_states(
    study: Study, settings: Settings, numbers: Iterable[int] | None = None
) -> list[RunState]:
    """Each layer of those chains, before its first sweep."""
    seed, purpose = seed_or_new(settings.random_seed), _purpose(study, settings)
    thin = settings.thin if isinstance(settings.thin, int) else 1
    return [
        RunState(purpose, seed, number, layer, thin, settings.warmup + thin)
        for number in (range(settings.chains) if numbers is None else numbers)
        for layer in model_of(settings).layers
    ]


def advance(
    study: Study,
    settings: Settings,
    states: Sequence[RunState],
    sweeps: int,
    progress: Progress | None = None,
) -> list[RunState]:
    """The states once each has made this many sweeps in all, or has finished."""
    runs = _runs(study, settings, states)
    _advance(runs, settings, sweeps, progress)
    return [run.state for run in runs]


def finish(
    study: Study,
    settings: Settings,
    states: Sequence[RunState],
    progress: Progress | None = None,
) -> Fit:
    """The fit that the states lead to, wherever they were stopped."""
    runs = _runs(study, settings, states)
    while True:
        _advance(runs, settings, math.inf, progress)
        fit = _fit(study, settings, runs)
        if not (behind := _behind(fit, runs)):
            return fit
        for run in behind:
            run.double()


def _behind(fit: Fit, runs: list[Run]) -> list[Run]:
    """In each layer that fails the verdict, the least thinned runs that may go on."""
    able = [run for run in runs if run.can_double]
    # The chains of `fit` must not depend on each other: fit-parallel runs them apart.
    if not able or not can_converge(fit) or type(fit.settings) is Settings:
        return []
    table, behind = verdict(fit).table, []
    for layer in table.loc[~table["converged"], "layer"].unique():
        peers = [run for run in able if run.state.layer == layer]
        least = min((run.state.thin for run in peers), default=None)
        behind += [run for run in peers if run.state.thin == least]
    return behind


def _fit(study: Study, settings: Settings, runs: list[Run]) -> Fit:
    layers: dict[tuple[int, int], dict[str, LayerDraws]] = {}
    for run in runs:
        state = run.state
        layers.setdefault((state.seed, state.number), {})[state.layer] = run.draws()
    chains = tuple(Chain(*key, draws) for key, draws in layers.items())
    settings = replace(settings, random_seed=chains[0].seed, chains=len(chains))
    return Fit(study, settings, chains)


def _runs(study: Study, settings: Settings, states: Sequence[RunState]) -> list[Run]:
    if {state.purpose for state in states} - {_purpose(study, settings)}:
        raise ValueError(
            "These chains were begun with another table or other settings."
        )
    model = model_of(settings)
    check(study, replace(settings, chains=len(states) // len(model.layers)))
    start = model.starter(study, settings)
    return [
        Run(model.layout(study, settings, state.layer), start, deepcopy(state))
        for state in states
    ]


def _advance(
    runs: list[Run], settings: Settings, until: float, progress: Progress | None
) -> None:
    crew = Crew(thread_count(settings.threads))

    def report() -> None:
        if progress:
            progress(_share_done(runs))

    # One BLAS thread for each of ours keeps to the budget, and fixes the rounding.
    with threadpool_limits(1):
        crew.run([partial(run.advance, crew, until) for run in runs], report)
    report()


def _purpose(study: Study, settings: Settings) -> str:
    """A digest that leaves out what may differ, and what machines round apart."""
    same = asdict(replace(settings, chains=1, random_seed=None, threads=1))
    terms = {layer: design.names for layer, design in study.designs.items()}
    named = [same, terms, study.sample_ids, study.feature_ids]
    text = json.dumps([*named, study.occurrences.tolist()], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _share_done(runs: list[Run]) -> float:
    """An unfinished run is expected to be as long as its layer's longest so far."""
    expected = 0
    for run in runs:
        peers = [
            other.planned for other in runs if other.layout.layer == run.layout.layer
        ]
        expected += run.state.sweeps if run.state.finished else max(peers)
    return min(sum(run.state.sweeps for run in runs) / expected, 1.0)
