"""Running a pipeline's chains as tasks of limited length.

Each task takes a chain's posterior so far, and gives the next. The framework keeps
those of a pipeline that fails, and gives them back when it is run again. It knows a
task by its arguments in order, which provenance lists with the artifacts first. So each
step's signature must have its artifacts before its parameters.
"""

from collections.abc import Collection
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import biom
import pandas as pd
import qiime2

from q2_arc._api.posterior import Posterior
from q2_arc._notices import warnings_to
from q2_arc._plugin.compat import settle_seed
from q2_arc._plugin.signatures import action
from q2_arc._plugin.terminal import progress_bar

if TYPE_CHECKING:
    from q2_arc._posterior.fit import Fit

SEGMENT_MINUTES = 15.0


def fit_in_segments(
    ctx: Any, first_step: str, inputs: dict[str, Any], parameters: dict[str, Any]
) -> qiime2.Artifact:
    """The posterior of every chain. ``first_step`` is the action that begins one."""
    seed = settle_seed(
        parameters["random_seed"],
        lambda: ctx.get_action("arc", "_draw_seed")(table=inputs["table"])[0].uuid.int,
    )
    given = inputs | parameters | {"random_seed": seed}
    chains = [
        ctx.get_action("arc", first_step)(chain=number, **given)[0]
        for number in range(parameters["chains"])
    ]
    while work := _work_left(chains):
        for number, layers in work.items():
            (chains[number],) = ctx.get_action("arc", "_continue_chain")(
                posterior=chains[number],
                layers=layers,
                segment_minutes=parameters["segment_minutes"],
            )
    return ctx.get_action("arc", "merge")(posteriors=chains)[0]


def _work_left(chains: list[qiime2.Artifact]) -> dict[int, list[str]]:
    """The layers that must go on, by chain, as `fitting.finish` would choose them."""
    from q2_arc._posterior.merge import merge
    from q2_arc._sampling.runner import Runner
    from q2_arc._sampling.stopping import behind

    for chain in chains:  # Let every task end before one's failure stops the rest.
        with suppress(Exception):
            _ = chain.uuid
    runner = Runner(merge([chain.view(Posterior)._fit for chain in chains]))
    work: dict[int, list[str]] = {}
    unfinished = [run for run in runner.runs if not run.finished]
    for run in unfinished or behind(runner.runs, runner.fit()):
        work.setdefault(run.number, []).append(run.layout.layer)
    return work


def first_segment(
    table: biom.Table,
    other_tables: list[biom.Table] | None,
    metadata: pd.DataFrame | None,
    settings: Any,
    chain: int,
    minutes: float,
) -> Posterior:
    from q2_arc._api.study import announced_study
    from q2_arc._models.registry import model_of
    from q2_arc._sampling.fitting import begin
    from q2_arc._study.table.other_tables import join_tables

    joined = join_tables(table, other_tables, settings.missing)
    with warnings_to(lambda message: None):  # The pipeline has given them.
        study = announced_study(joined, metadata, settings)
    return _segment(begin(model_of(settings), study, settings, [chain]), (), minutes)


@action
def _continue_chain(
    posterior: Posterior, layers: list[str], segment_minutes: float = SEGMENT_MINUTES
) -> Posterior:
    return _segment(posterior._fit, layers, segment_minutes)


def _segment(fit: "Fit", layers: Collection[str], minutes: float) -> Posterior:
    """Run on for that long. The ``layers`` go on even if they had finished."""
    from q2_arc._sampling.runner import Runner

    if unknown := sorted(set(layers) - set(fit.model.layers)):
        raise ValueError(f"This posterior has no layer {unknown[0]!r}.")
    with progress_bar() as bar:
        runner = Runner(fit, bar)
        for run in runner.runs:
            run.finished &= run.layout.layer not in layers
        runner.advance(seconds=60 * minutes)
    return Posterior(runner.fit())
