"""Comparing the networks of groups."""

from collections.abc import Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from q2_arc._api.comparison import Comparison
from q2_arc._api.keywords import takes
from q2_arc._api.progress import Progress, reporting
from q2_arc._comparison.compare import compare
from q2_arc._models.registry import model_of
from q2_arc._notices import warn
from q2_arc._records.network import MAX_FALSE_SIGN_RATE, check_threshold
from q2_arc._sampling.fitting import sample
from q2_arc._settings import GroupSettings
from q2_arc._study.groups import prepare_groups
from q2_arc._study.table.other_tables import join_tables


@takes(GroupSettings)
def compare_networks(
    table: Any,
    metadata: Any,
    *,
    group_column: str,
    formula: str | None = None,
    reference_levels: Sequence[str] | None = None,
    missing: str = "error",
    min_prevalence: float = 0.1,
    min_occurrences: int = 5,
    min_depth: int = 0,
    adjust_depth: bool = True,
    rank: int | str = 0,
    power: float | str = "auto",
    coupled: bool = True,
    basis_columns: Sequence[str] | None = None,
    basis_size: int = 10,
    geographic: bool = False,
    subject_column: str | None = None,
    random_effects: Sequence[str] | None = None,
    load_column: str | None = None,
    chains: int = 4,
    warmup: int = 500,
    draws: int = 250,
    thin: int | str = "auto",
    random_seed: int | None = None,
    threads: int = 1,
    max_false_sign_rate: float = MAX_FALSE_SIGN_RATE,
    other_tables: Sequence[Any] | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Fit the networks of two to six groups together, and find the edges that differ.

    Parameters
    ----------
    table : DataFrame or biom.Table
        Counts or proportions. A DataFrame has a row for each sample.
    metadata : DataFrame
        Sample metadata, indexed by sample ID.
    {settings}
    max_false_sign_rate : float
        The rate at which the saved comparison lists its changes, and its page opens.
    other_tables : list of DataFrame or biom.Table, optional
        Further tables of the same samples, each sequenced on its own, such as ITS
        beside 16S. Results number ``table`` 1, and these from 2.
    progress : callable, optional
        Called now and then with the share that is done, from 0 to 1. By default a
        bar is drawn where standard error is a terminal.

    Returns
    -------
    Comparison
        Each group's network, and the differences of each pair of groups.

    Raises
    ------
    ValueError
        Before any sampling, if the input cannot be fitted.

    Warns
    -----
    UserWarning
        Before sampling, of whatever was dropped and of small groups. After it, of a
        fit that has not converged, and of what could have been found if nothing was.

    Examples
    --------
    >>> groups = covariates.assign(half=["low", "high"] * 40)
    >>> comparison = q2_arc.compare_networks(
    ...     table, groups, group_column="half", formula="x1", random_seed=1, **brief
    ... )
    >>> comparison
    <Comparison of 2 groups' networks of 12 features>
    """
    settings: Any = GroupSettings(**GroupSettings.among(locals()))
    table = join_tables(table, other_tables, missing)
    check_threshold("max_false_sign_rate", max_false_sign_rate)
    with threadpool_limits(1):
        study = prepare_groups(table, metadata, settings)
    warn(study.warnings)
    with reporting(progress) as report:
        found = compare(
            sample(model_of(settings), study, settings, progress=report),
            max_false_sign_rate,
        )
    warn(text for text in found.warnings if text not in study.warnings)
    return Comparison(**vars(found))
