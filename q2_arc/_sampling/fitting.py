"""Running the chains of a fit."""

import sys
from collections.abc import Iterable
from dataclasses import replace

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from q2_arc._model.draws import LAYERS, Chain
from q2_arc._model.start import Problem
from q2_arc._numerics.resources import thread_count
from q2_arc._numerics.threads import Crew
from q2_arc._results.fit import Fit
from q2_arc._sampling.chain import Run
from q2_arc._sampling.feasibility import check
from q2_arc._settings import Settings, seed_or_new
from q2_arc._study.study import Study

_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"


def sample(
    study: Study, settings: Settings, numbers: Iterable[int] | None = None
) -> Fit:
    """Run the chains that have these numbers, by default all of them."""
    numbers = list(range(settings.chains) if numbers is None else numbers)
    seed = seed_or_new(settings.random_seed)
    settings = replace(settings, random_seed=seed, chains=len(numbers))
    check(study, settings)
    problem, crew = Problem(study, settings), Crew(thread_count(settings.threads))
    runs = [Run(problem, name, number, crew) for number in numbers for name in LAYERS]
    bar = tqdm(
        desc="Sampling",
        total=1.0,
        bar_format=_BAR,
        file=sys.stderr,
        disable=None,
        smoothing=0,
    )

    def show_progress() -> None:
        bar.update(_share_done(runs) - bar.n)

    # One BLAS thread for each of ours keeps to the budget, and fixes the rounding.
    with bar, threadpool_limits(1):
        results = iter(crew.run(runs, show_progress))
    chains = tuple(
        Chain(seed, number, {name: next(results) for name in LAYERS})
        for number in numbers
    )
    return Fit(study, settings, chains)


def _share_done(runs: list[Run]) -> float:
    """An unfinished run is expected to be as long as its layer's longest so far."""
    expected = 0
    for run in runs:
        peers = [other.planned for other in runs if other.name == run.name]
        expected += run.done if run.finished else max(peers)
    return min(sum(run.done for run in runs) / expected, 1.0)
