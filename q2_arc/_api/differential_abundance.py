"""Finding what changed, straight from a table."""

from collections.abc import Sequence
from typing import Any

from q2_arc._api.changes import Changes
from q2_arc._api.keywords import takes
from q2_arc._api.study import announced_study
from q2_arc._changes.fold_changes import fold_changes
from q2_arc._notices import warn
from q2_arc._records import changes
from q2_arc._records.level import LEVEL, tail_of
from q2_arc._settings import ChangesSettings
from q2_arc._study.table.other_tables import join_tables


@takes(ChangesSettings)
def differential_abundance(
    table: Any,
    metadata: Any,
    *,
    formula: str,
    reference_levels: Sequence[str] | None = None,
    missing: str = "error",
    min_prevalence: float = 0.05,
    min_occurrences: int = 5,
    min_depth: int = 0,
    adjust_depth: bool = True,
    basis_columns: Sequence[str] | None = None,
    basis_size: int = 10,
    geographic: bool = False,
    subject_column: str | None = None,
    random_effects: Sequence[str] | None = None,
    load_column: str | None = None,
    time_column: str | None = None,
    part: str = "overall",
    relative_to: str = "total",
    contrasts: str = "reference",
    threads: int = 1,
    level: float = LEVEL,
    other_tables: Sequence[Any] | None = None,
) -> Changes:
    """Find which features went up or down with each term, and by how much.

    Each feature's rank-based normal scores are tested in a linear model, with errors
    that allow for subjects and other groupings. Nothing is random.

    Parameters
    ----------
    table : DataFrame or biom.Table
        Counts or proportions. A DataFrame has a row for each sample.
    metadata : DataFrame
        Sample metadata, indexed by sample ID.
    {settings}
    level : float
        The probability that the intervals hold.
    other_tables : list of DataFrame or biom.Table, optional
        Further tables of the same samples, each sequenced on its own, such as ITS
        beside 16S. Each is tested apart, and has q-values of its own.

    Returns
    -------
    Changes
        The fold changes with their p-values and q-values, and a test of each term.

    Raises
    ------
    ValueError
        If the input cannot be analysed.

    Warns
    -----
    UserWarning
        Of whatever was dropped, and where a result means less than it seems to.

    Examples
    --------
    >>> changes = q2_arc.differential_abundance(table, covariates, formula="x1 + x2")
    >>> called = changes.fold_changes[changes.fold_changes["x1:q"] <= 0.05]
    >>> list(changes.tests)
    ['x1:p', 'x1:q', 'x2:p', 'x2:q']
    """
    settings = ChangesSettings(**ChangesSettings.among(locals()))
    tail_of(level)
    table = join_tables(table, other_tables, missing)
    study = announced_study(table, metadata, settings)
    sizes, tests, cautions = fold_changes(study, settings, level)
    warn(cautions)
    warnings = (*study.warnings, *cautions)
    return Changes(
        changes.Changes(study, settings, float(level), sizes, tests, warnings)
    )
