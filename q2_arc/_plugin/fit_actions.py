"""The actions that run the sampler.

The model is imported inside them, because every ``qiime`` command loads this file.
"""

from pathlib import Path
from typing import Any

import biom
import pandas as pd
import qiime2
from q2_types.feature_table import BIOMV210DirFmt

import q2_arc
from q2_arc._api.correlation import Correlation
from q2_arc._api.posterior import Posterior
from q2_arc._notices import warn
from q2_arc._plugin.compat import settle_seed, threads_as_number
from q2_arc._plugin.segments import SEGMENT_MINUTES, first_segment, fit_in_segments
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
    other_tables: list[biom.Table] | None = None,
) -> tuple[Posterior, Correlation]:
    settings = resolved(Settings.among(locals()))
    with relayed():
        with progress_bar() as bar:
            posterior = q2_arc.fit(
                table,
                as_frame(metadata),
                **settings,
                other_tables=other_tables,
                progress=bar,
            )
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
    segment_minutes: float = SEGMENT_MINUTES,
    other_tables: list[qiime2.Artifact] | None = None,
) -> tuple[qiime2.Artifact, qiime2.Artifact]:
    parameters = Settings.among(locals()) | {"segment_minutes": segment_minutes}
    inputs = {"table": table, "other_tables": other_tables, "metadata": metadata}
    with relayed():
        check_input(Settings, inputs, parameters)
        posterior = fit_in_segments(ctx, "_fit_chain", inputs, parameters)
        return posterior, correlated(ctx, posterior, "abundance", threads)


def check_input(kind: Any, inputs: dict[str, Any], parameters: dict[str, Any]) -> None:
    """Give a pipeline's errors and warnings about its input, before any task."""
    from q2_arc._api.study import announced_study
    from q2_arc._models.registry import model_of
    from q2_arc._sampling.feasibility import check
    from q2_arc._study.table.other_tables import join_tables

    unseeded = kind(**resolved(kind.among(parameters) | {"random_seed": 0}))
    first, *others = as_tables(inputs)
    table = join_tables(first, others, unseeded.missing)
    study = announced_study(table, as_frame(inputs["metadata"]), unseeded)
    check(model_of(unseeded), study, unseeded)


def as_tables(inputs: dict[str, Any]) -> list[biom.Table]:
    """A pipeline's table, and then its others."""
    artifacts = inputs["table"], *(inputs["other_tables"] or ())
    return [artifact.view(biom.Table) for artifact in artifacts]


def correlated(
    ctx: Any, posterior: qiime2.Artifact, kind: str, threads: int | str
) -> qiime2.Artifact:
    (correlation,) = ctx.get_action("arc", "correlate")(
        posterior=posterior, kind=kind, threads=threads
    )
    # What the pipeline's steps said may have gone to a worker's log.
    warn(correlation.view(Correlation).warnings)
    return correlation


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
    other_tables: list[biom.Table] | None = None,
    chain: int = 0,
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
    segment_minutes: float = SEGMENT_MINUTES,
) -> Posterior:
    settings = Settings(**resolved(Settings.among(locals())))
    return first_segment(
        table, other_tables, as_frame(metadata), settings, chain, segment_minutes
    )


@action
def extend(
    posterior: Posterior, sweeps: int | str = "auto", threads: int | str = 1
) -> tuple[Posterior, Correlation]:
    from q2_arc._posterior.offers import offers_of

    threads = threads_as_number(threads)
    with relayed():
        with progress_bar() as bar:
            longer = posterior.extend(sweeps=sweeps, threads=threads, progress=bar)
        kind = next(iter(offers_of(longer._fit).kinds))
        return longer, longer.correlation(kind, threads=threads)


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
    other_tables: list[biom.Table] | None = None,
) -> None:
    from q2_arc._report.cross_validate import cross_validation_page

    settings = resolved(Settings.among(locals()))
    with relayed(), progress_bar() as bar:
        result = q2_arc.cross_validate(
            table,
            as_frame(metadata),
            folds=folds,
            **settings,
            other_tables=other_tables,
            progress=bar,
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
