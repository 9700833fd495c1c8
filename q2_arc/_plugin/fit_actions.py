"""The actions that run the sampler.

The model is imported inside them, because every ``qiime`` command loads this file.
"""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import biom
import pandas as pd
import qiime2
from q2_types.feature_table import BIOMV210DirFmt

from q2_arc._api.posterior import Posterior
from q2_arc._plugin.compat import settle_seed, threads_as_number
from q2_arc._plugin.signatures import action
from q2_arc._plugin.terminal import terminal, warn
from q2_arc._results.correlation import Correlation
from q2_arc._results.level import LEVEL
from q2_arc._settings import Settings, seed_or_new
from q2_arc._study.study import Study


@action
def fit(
    table: biom.Table, metadata: qiime2.Metadata | None = None, **parameters: Any
) -> tuple[Posterior, Correlation]:
    from q2_arc._results.kinds import correlate
    from q2_arc._sampling.fitting import sample

    settings = _settings(parameters)
    study = _checked_study(table, metadata, settings)
    warn(study.warnings)
    with terminal():
        result = sample(study, settings)
    correlation = correlate(result, "abundance", LEVEL, settings.threads)
    _warn_of_the_rest(correlation.warnings, study)
    return Posterior(result), correlation


@action
def fit_parallel(
    ctx: Any,
    table: qiime2.Artifact,
    metadata: qiime2.Metadata | None = None,
    **parameters: Any,
) -> tuple[qiime2.Artifact, qiime2.Artifact]:
    unseeded = _settings(parameters | {"random_seed": 0})
    study = _checked_study(table.view(biom.Table), metadata, unseeded)
    warn(study.warnings)
    parameters["random_seed"] = settle_seed(
        parameters["random_seed"],
        lambda: ctx.get_action("arc", "_draw_seed")(table=table)[0].uuid.int,
    )
    with terminal():
        chains = [
            ctx.get_action("arc", "_fit_chain")(
                table=table, chain=number, metadata=metadata, **parameters
            )[0]
            for number in range(unseeded.chains)
        ]
    _wait_for_all(chains)
    (posterior,) = ctx.get_action("arc", "merge")(posteriors=chains)
    (correlation,) = ctx.get_action("arc", "correlate")(
        posterior=posterior, threads=parameters["threads"]
    )
    _warn_of_the_rest(correlation.view(Correlation).warnings, study)
    return posterior, correlation


def _wait_for_all(chains: list[qiime2.Artifact]) -> None:
    """Let every task end before ``merge`` raises one's failure and stops the rest."""
    for chain in chains:
        with suppress(Exception):
            _ = chain.uuid


@action
def _draw_seed(output_dir: str, table: BIOMV210DirFmt) -> None:
    """Make a result whose random UUID is the seed of an unseeded pipeline.

    A resumed pipeline is given this result again, and so asks for the very
    chains that have already finished. A seed drawn afresh would match none.
    """
    Path(output_dir, "index.html").write_text("The seed is this result's UUID.\n")


@action
def _fit_chain(
    table: biom.Table,
    chain: int,
    metadata: qiime2.Metadata | None = None,
    **parameters: Any,
) -> Posterior:
    from q2_arc._sampling.fitting import sample

    settings = _settings(parameters)
    study = _checked_study(table, metadata, replace(settings, chains=1))
    return Posterior(sample(study, settings, [chain]))


@action
def cross_validate(
    output_dir: str,
    table: biom.Table,
    metadata: qiime2.Metadata | None = None,
    folds: int = 5,
    **parameters: Any,
) -> None:
    from q2_arc._report.cross_validate import cross_validation_page
    from q2_arc._sampling import cross_validation as _cross_validation

    with terminal():
        result = _cross_validation.cross_validate(
            table, _frame(metadata), _settings(parameters), folds
        )
    warn(result.warnings)
    cross_validation_page(output_dir, result)


def _settings(parameters: dict[str, Any]) -> Settings:
    resolved = {
        "random_seed": settle_seed(parameters["random_seed"], seed_or_new),
        "threads": threads_as_number(parameters["threads"]),
    }
    return Settings.from_keywords(parameters | resolved)


def _frame(metadata: qiime2.Metadata | None) -> pd.DataFrame | None:
    return None if metadata is None else metadata.to_dataframe()


def _checked_study(
    table: biom.Table, metadata: qiime2.Metadata | None, settings: Settings
) -> Study:
    from threadpoolctl import threadpool_limits

    from q2_arc._sampling.feasibility import check
    from q2_arc._study.prepare import prepare

    with threadpool_limits(1):
        study = prepare(table, _frame(metadata), settings)
    check(study, settings)
    return study


def _warn_of_the_rest(warnings: tuple[str, ...], study: Study) -> None:
    """The study's own warnings were given before the wait."""
    warn(message for message in warnings if message not in study.warnings)
