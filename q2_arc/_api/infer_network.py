"""Inferring direct associations."""

from collections.abc import Sequence
from typing import Any

from q2_arc._api.keywords import takes
from q2_arc._api.posterior import Posterior
from q2_arc._api.progress import Progress
from q2_arc._api.study import fitted
from q2_arc._settings import DirectSettings
from q2_arc._study.table.other_tables import join_tables


@takes(DirectSettings)
def infer_network(
    table: Any,
    metadata: Any = None,
    *,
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
    load_column: str | None = None,
    chains: int = 4,
    warmup: int = 500,
    draws: int = 250,
    thin: int | str = "auto",
    random_seed: int | None = None,
    threads: int = 1,
    random_effects: Sequence[str] | None = None,
    other_tables: Sequence[Any] | None = None,
    progress: Progress | None = None,
) -> Posterior:
    """Find which features are linked, once all the others are accounted for.

    Parameters
    ----------
    table : DataFrame or biom.Table
        Counts or proportions. A DataFrame has a row for each sample.
    metadata : DataFrame, optional
        Sample metadata, indexed by sample ID.
    {settings}
    other_tables : list of DataFrame or biom.Table, optional
        Further tables of the same samples, each sequenced on its own, such as ITS
        beside 16S. Results number ``table`` 1, and these from 2.
    progress : callable, optional
        Called now and then with the share that is done, from 0 to 1. By default a
        bar is drawn where standard error is a terminal.

    Returns
    -------
    Posterior
        Its correlation of kind ``direct`` holds the links.

    Raises
    ------
    ValueError
        Before any sampling, if the input cannot be fitted.

    Warns
    -----
    UserWarning
        Before sampling, of whatever was dropped. After it, of a fit that has not
        converged.

    Examples
    --------
    >>> linked = q2_arc.infer_network(
    ...     table, covariates, formula="x1 + x2", random_seed=1, **brief
    ... )
    >>> direct = linked.correlation("direct")
    >>> direct
    <Correlation of kind 'direct' between 12 features>
    >>> edges = direct.network(min_correlation=0).edges
    """
    settings = DirectSettings(**DirectSettings.among(locals()))
    table = join_tables(table, other_tables, missing)
    return Posterior(fitted(table, metadata, settings, progress))
