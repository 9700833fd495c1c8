"""The actions that run the sampler.

The model is imported inside them, because every ``qiime`` command loads this file.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any

import biom
import pandas as pd
import qiime2
from q2_types.feature_table import BIOMV210DirFmt

import q2_arc
from q2_arc._api.correlation import Correlation
from q2_arc._api.posterior import Posterior
from q2_arc._notices import warn, warnings_to
from q2_arc._plugin.compat import settle_seed, threads_as_number
from q2_arc._plugin.signatures import action
from q2_arc._plugin.terminal import progress_bar, relayed
from q2_arc._settings import Settings, seed_or_new


@action
def fit(
    table: biom.Table,
    metadata: qiime2.Metadata | None = None,
    formula: str | None = None,
    occurrence_formula: str | None = None,
    reference_levels: list[str] | None = None,
    missing: str = "error",
    min_prevalence: float = 0.05,
    min_occurrences: int = 5,
    min_depth: int = 0,
    adjust_depth: bool = True,
    prior: str = "adaptive",
    rank: int | str = "auto",
    occurrence_rank: int | str = "auto",
    basis_columns: list[str] | None = None,
    basis_size: int = 10,
    geographic: bool = False,
    subject_column: str | None = None,
    load_column: str | None = None,
    link: str = "probit",
    detection: bool = False,
    chains: int = 4,
    warmup: int = 500,
    draws: int = 250,
    thin: int | str = "auto",
    random_seed: int | None = None,
    threads: int | str = 1,
    random_effects: list[str] | None = None,
) -> tuple[Posterior, Correlation]:
    settings = resolved(Settings.among(locals()))
    with relayed():
        with progress_bar() as bar:
            posterior = q2_arc.fit(table, as_frame(metadata), **settings, progress=bar)
        return posterior, posterior.correlation(threads=settings["threads"])


@action
def fit_parallel(
    ctx: Any,
    table: qiime2.Artifact,
    metadata: qiime2.Metadata | None = None,
    formula: str | None = None,
    occurrence_formula: str | None = None,
    reference_levels: list[str] | None = None,
    missing: str = "error",
    min_prevalence: float = 0.05,
    min_occurrences: int = 5,
    min_depth: int = 0,
    adjust_depth: bool = True,
    prior: str = "adaptive",
    rank: int | str = "auto",
    occurrence_rank: int | str = "auto",
    basis_columns: list[str] | None = None,
    basis_size: int = 10,
    geographic: bool = False,
    subject_column: str | None = None,
    load_column: str | None = None,
    link: str = "probit",
    detection: bool = False,
    chains: int = 4,
    warmup: int = 500,
    draws: int = 250,
    thin: int | str = "auto",
    random_seed: int | None = None,
    threads: int | str = 1,
    random_effects: list[str] | None = None,
) -> tuple[qiime2.Artifact, qiime2.Artifact]:
    from q2_arc._api.study import announced_study
    from q2_arc._sampling.feasibility import check

    parameters = Settings.among(locals())
    unseeded = Settings(**resolved(parameters | {"random_seed": 0}))
    with relayed():
        study = announced_study(table.view(biom.Table), as_frame(metadata), unseeded)
        check(study, unseeded)
        parameters["random_seed"] = settle_seed(
            random_seed,
            lambda: ctx.get_action("arc", "_draw_seed")(table=table)[0].uuid.int,
        )
        parts = [
            ctx.get_action("arc", "_fit_chain")(
                table=table, chain=number, metadata=metadata, **parameters
            )[0]
            for number in range(chains)
        ]
        _wait_for_all(parts)
        (posterior,) = ctx.get_action("arc", "merge")(posteriors=parts)
        (correlation,) = ctx.get_action("arc", "correlate")(
            posterior=posterior, threads=threads
        )
        # What those steps said may have gone to a worker's log.
        warn(correlation.view(Correlation).warnings)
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
    formula: str | None = None,
    occurrence_formula: str | None = None,
    reference_levels: list[str] | None = None,
    missing: str = "error",
    min_prevalence: float = 0.05,
    min_occurrences: int = 5,
    min_depth: int = 0,
    adjust_depth: bool = True,
    prior: str = "adaptive",
    rank: int | str = "auto",
    occurrence_rank: int | str = "auto",
    basis_columns: list[str] | None = None,
    basis_size: int = 10,
    geographic: bool = False,
    subject_column: str | None = None,
    load_column: str | None = None,
    link: str = "probit",
    detection: bool = False,
    chains: int = 4,
    warmup: int = 500,
    draws: int = 250,
    thin: int | str = "auto",
    random_seed: int | None = None,
    threads: int | str = 1,
    random_effects: list[str] | None = None,
) -> Posterior:
    from q2_arc._api.study import announced_study
    from q2_arc._sampling.fitting import sample

    settings = Settings(**resolved(Settings.among(locals())))
    with warnings_to(lambda message: None):  # The pipeline has given them.
        study = announced_study(table, as_frame(metadata), settings)
    with progress_bar() as bar:
        return Posterior(sample(study, settings, [chain], progress=bar))


@action
def cross_validate(
    output_dir: str,
    table: biom.Table,
    metadata: qiime2.Metadata | None = None,
    folds: int = 5,
    formula: str | None = None,
    occurrence_formula: str | None = None,
    reference_levels: list[str] | None = None,
    missing: str = "error",
    min_prevalence: float = 0.05,
    min_occurrences: int = 5,
    min_depth: int = 0,
    adjust_depth: bool = True,
    prior: str = "adaptive",
    rank: int | str = "auto",
    occurrence_rank: int | str = "auto",
    basis_columns: list[str] | None = None,
    basis_size: int = 10,
    geographic: bool = False,
    subject_column: str | None = None,
    load_column: str | None = None,
    link: str = "probit",
    detection: bool = False,
    chains: int = 4,
    warmup: int = 500,
    draws: int = 250,
    thin: int | str = "auto",
    random_seed: int | None = None,
    threads: int | str = 1,
    random_effects: list[str] | None = None,
) -> None:
    from q2_arc._report.cross_validate import cross_validation_page

    settings = resolved(Settings.among(locals()))
    with relayed(), progress_bar() as bar:
        result = q2_arc.cross_validate(
            table, as_frame(metadata), folds=folds, **settings, progress=bar
        )
    cross_validation_page(output_dir, result)


def resolved(parameters: dict[str, Any]) -> dict[str, Any]:
    """With a seed that provenance knows, and threads as a number."""
    return parameters | {
        "random_seed": settle_seed(parameters["random_seed"], seed_or_new),
        "threads": threads_as_number(parameters["threads"]),
    }


def as_frame(metadata: qiime2.Metadata | None) -> pd.DataFrame | None:
    return None if metadata is None else metadata.to_dataframe()
