"""Comparing the networks of groups."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from q2_arc._api.comparison import Comparison
from q2_arc._api.keywords import takes
from q2_arc._api.progress import Progress, reporting
from q2_arc._models.registry import model_of
from q2_arc._notices import warn
from q2_arc._numerics.runtime.resources import thread_count
from q2_arc._records.network import MAX_FALSE_SIGN_RATE, check_threshold
from q2_arc._sampling.fitting import sample
from q2_arc._settings import GroupSettings, seed_or_new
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
    time_column: str | None = None,
    method: str = "scan",
    progress: Progress | None = None,
) -> Comparison:
    """Test whether the networks of groups differ, and find the edges that do.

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
        At once, if the input cannot be compared.

    Warns
    -----
    UserWarning
        Of whatever was dropped, of groups with too few samples or subjects, of a joint
        fit that has not converged, and of what could have been found if nothing was.

    Examples
    --------
    >>> groups = covariates.assign(half=["low", "high"] * 40)
    >>> comparison = q2_arc.compare_networks(
    ...     table, groups, group_column="half", formula="x1", random_seed=1
    ... )
    >>> comparison
    <Comparison of 2 groups' networks of 12 features>
    """
    settings: Any = GroupSettings(**GroupSettings.among(locals()))
    table = join_tables(table, other_tables, missing)
    check_threshold("max_false_sign_rate", max_false_sign_rate)
    settings = replace(settings, random_seed=seed_or_new(settings.random_seed))
    with threadpool_limits(1):
        study = prepare_groups(table, metadata, settings)
    run = _jointly if settings.method == "joint" else _by_scan
    return Comparison(**vars(run(study, settings, max_false_sign_rate, progress)))


def _by_scan(study: Any, settings: Any, rate: float, progress: Progress | None) -> Any:
    from q2_arc._comparison.scan.compare import compare, too_few_units
    from q2_arc._comparison.scan.groups import side_by_side
    from q2_arc._models.scan.limits import check
    from q2_arc._numerics.runtime.work import Work

    groups, threads = side_by_side(study), thread_count(settings.threads)
    check(groups.study, settings.rank, threads)
    early = [*groups.study.warnings, *too_few_units(groups, rate)]
    warn(early)
    with threadpool_limits(1), reporting(progress) as report:
        found = compare(groups, settings, rate, Work(threads, report))
    warn(text for text in found.warnings if text not in early)
    return found


def _jointly(study: Any, settings: Any, rate: float, progress: Progress | None) -> Any:
    from q2_arc._comparison.joint.compare import check, compare

    check(study)
    warn(study.warnings)
    with reporting(progress) as report:
        fit = sample(model_of(settings), study, settings, progress=report)
        found = compare(fit, rate)
    warn(text for text in found.warnings if text not in study.warnings)
    return found
