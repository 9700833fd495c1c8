"""Fitting the ARC model."""

import sys
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from q2_arc._feasibility import check
from q2_arc._resources import thread_count
from q2_arc._settings import Settings, seed_or_new
from q2_arc.posterior._convergence import all_warnings
from q2_arc.posterior._fit import Fit
from q2_arc.posterior._posterior import Posterior
from q2_arc.sampler._chain import Run
from q2_arc.sampler._crew import Crew
from q2_arc.sampler._draws import LAYERS, Chain
from q2_arc.sampler._start import Problem
from q2_arc.study._prepare import prepare
from q2_arc.study._study import Study

_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"


def fit(table: Any, metadata: Any = None, **parameters: Any) -> Posterior:
    """Fit the ARC model to a feature table.

    Parameters
    ----------
    table : DataFrame or biom.Table
        Counts or proportions. A DataFrame has a row for each sample.
    metadata : DataFrame, optional
        Sample metadata, indexed by sample ID.
    **parameters
        Those of ``qiime arc fit``, such as ``formula``, ``subject_column``,
        ``random_seed`` and ``threads``.

    Returns
    -------
    Posterior

    Raises
    ------
    ValueError
        Before any sampling, if the input cannot be fitted.

    Warns
    -----
    UserWarning
        Of whatever was dropped, and of a fit that has not converged.

    Notes
    -----
    With y_i the square root of sample i's proportions, the two layers are

    - abundance: r_i y_ik = w_i′β_k + h_i′δ_k + f_i′λ_k + ε_ik, where y_ik > 0;
    - occurrence: P(y_ik > 0) = Φ(w_i′α_k + h_i′γ_k + o_i′ω_k).

    References
    ----------
    Schwob and Datta, "Composition as Direction: An Active-Set Ray-Based Model
    for Sparse High-Dimensional Compositional Data".
    """
    settings = Settings.from_keywords(parameters)
    with threadpool_limits(1):
        result = sample(prepare(table, metadata, settings), settings)
    for message in all_warnings(result):
        warnings.warn(message, stacklevel=2)
    return Posterior(result)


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
