"""Scanning all the features for direct associations."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from q2_arc._api.keywords import takes
from q2_arc._api.posterior import Posterior
from q2_arc._api.progress import Progress, reporting
from q2_arc._api.study import announced_study
from q2_arc._models.scan.limits import check
from q2_arc._models.scan.model import SCAN
from q2_arc._models.scan.results.cautions import cautions
from q2_arc._models.scan.run import scan
from q2_arc._notices import warn
from q2_arc._numerics.runtime.resources import thread_count
from q2_arc._numerics.runtime.work import Work
from q2_arc._posterior.fit import Fit
from q2_arc._settings import ScanSettings, seed_or_new
from q2_arc._study.table.other_tables import join_tables


@takes(ScanSettings)
def scan_network(
    table: Any,
    metadata: Any = None,
    *,
    formula: str | None = None,
    reference_levels: Sequence[str] | None = None,
    missing: str = "error",
    min_prevalence: float = 0.0,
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
    rank: int | str = 0,
    max_false_sign_rate: float = 0.05,
    random_seed: int | None = None,
    threads: int = 1,
    measured: Any = None,
    other_tables: Sequence[Any] | None = None,
    progress: Progress | None = None,
) -> Posterior:
    """Find direct links among all the features of a table, in seconds.

    Parameters
    ----------
    table : DataFrame or biom.Table
        Counts or proportions. A DataFrame has a row for each sample.
    metadata : DataFrame, optional
        Sample metadata, indexed by sample ID.
    {settings}
    measured : DataFrame or biom.Table, optional
        Readings on any scale, such as metabolites or pH, with a row for each sample.
        Each numeric column becomes a node that links to features only. Zeros, negative
        values and blanks are allowed.
    other_tables : list of DataFrame or biom.Table, optional
        As for `q2_arc.infer_network`.
    progress : callable, optional
        As for `q2_arc.infer_network`.

    Returns
    -------
    Posterior
        Its correlation of kind ``direct`` holds the links, and that of kind
        ``marginal`` the correlations given the covariates alone.

    Raises
    ------
    ValueError
        At once, if the input cannot be scanned, or not in the memory at hand.

    Warns
    -----
    UserWarning
        Of whatever was dropped, of samples that look like a series without
        ``time_column``, and of too many edges in a shuffled copy of the table.

    Examples
    --------
    >>> scanned = q2_arc.scan_network(table, covariates, formula="x1", random_seed=1)
    >>> edges = scanned.correlation("direct").network(min_correlation=0).edges
    >>> scanned.correlation("marginal")
    <Correlation of kind 'marginal' between 12 features>
    """
    settings = ScanSettings(**ScanSettings.among(locals()))
    seed, threads = seed_or_new(random_seed), thread_count(settings.threads)
    with reporting(progress) as report:
        table = join_tables(table, other_tables, missing)
        study = announced_study(table, metadata, settings, measured)
        with threadpool_limits(1):
            check(study, settings.rank, threads)
            chain = scan(study, settings.rank, int(seed), Work(threads, report))
        report(1.0)
    fit = Fit(SCAN, study, replace(settings, random_seed=seed), (chain,))
    warn(cautions(fit))
    return Posterior(fit)
