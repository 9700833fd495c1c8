"""Scoring the ARC model on held-out samples."""

from collections.abc import Sequence
from typing import Any

from q2_arc._api.keywords import takes
from q2_arc._api.progress import Progress, reporting
from q2_arc._api.study import announced_study
from q2_arc._models.registry import model_of
from q2_arc._notices import warn
from q2_arc._sampling import cross_validation
from q2_arc._settings import Settings
from q2_arc._study.table.other_tables import join_tables


@takes(Settings)
def cross_validate(
    table: Any,
    metadata: Any = None,
    *,
    folds: int = 5,
    formula: str | None = None,
    occurrence_formula: str | None = None,
    reference_levels: Sequence[str] | None = None,
    missing: str = "error",
    min_prevalence: float = 0.05,
    min_occurrences: int = 5,
    min_depth: int = 0,
    adjust_depth: bool = True,
    prior: str = "adaptive",
    rank: int | str = "auto",
    occurrence_rank: int | str = "auto",
    basis_columns: Sequence[str] | None = None,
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
    threads: int = 1,
    random_effects: Sequence[str] | None = None,
    other_tables: Sequence[Any] | None = None,
    progress: Progress | None = None,
) -> cross_validation.CrossValidation:
    """Test how well the model predicts samples that it was not fitted to.

    The model is compared with one without covariates. A subject's samples are left
    out together.

    Parameters
    ----------
    table : DataFrame or biom.Table
        Counts or proportions. A DataFrame has a row for each sample.
    metadata : DataFrame, optional
        Sample metadata, indexed by sample ID.
    folds : int
        How many groups to split the samples into.
    {settings}
    other_tables : list of DataFrame or biom.Table, optional
        Further tables of the same samples, each sequenced on its own, such as ITS
        beside 16S. Results number ``table`` 1, and these from 2.
    progress : callable, optional
        Called now and then with the share that is done, from 0 to 1. By default a
        bar is drawn where standard error is a terminal.

    Returns
    -------
    CrossValidation
        A record. The frame ``overall`` has the AUC, Brier score and Hellinger
        distance of both models, and ``by_feature`` has them for each feature.
        ``gains`` has the share of each error that the covariates remove, with its
        standard error. ``skipped`` says why a sample was not scored. It also holds
        the ``random_seed`` and the ``warnings``.

    Examples
    --------
    >>> scores = q2_arc.cross_validate(
    ...     table, covariates, formula="x1 + x2", folds=2, random_seed=1, **brief
    ... )
    >>> list(scores.overall.index)
    ['model', 'no covariates']
    """
    settings = Settings(**Settings.among(locals()))
    table = join_tables(table, other_tables, missing)
    said = announced_study(table, metadata, settings).warnings
    with reporting(progress) as report:
        result = cross_validation.cross_validate(
            model_of(settings), table, metadata, settings, folds, progress=report
        )
    warn(text for text in result.warnings if text not in said)
    return result
