"""Fitting the ARC model."""

from collections.abc import Sequence
from typing import Any

from q2_arc._api.keywords import takes
from q2_arc._api.posterior import Posterior
from q2_arc._api.progress import Progress
from q2_arc._api.study import fitted
from q2_arc._settings import Settings
from q2_arc._study.table.other_tables import join_tables


@takes(Settings)
def fit(
    table: Any,
    metadata: Any = None,
    *,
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
) -> Posterior:
    """Fit the ARC model to a feature table.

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
        The draws, with the data and settings that they came from.

    Raises
    ------
    ValueError
        Before any sampling, if the input cannot be fitted.

    Warns
    -----
    UserWarning
        Before sampling, of whatever was dropped. After it, of a fit that has not
        converged.

    Notes
    -----
    With y_i the square root of sample i's proportions, the two layers are

    - abundance: r_i y_ik = w_i′β_k + h_i′δ_k + f_i′λ_k + ε_ik, where y_ik > 0;
    - occurrence: P(y_ik > 0) = Φ(w_i′α_k + h_i′γ_k + o_i′ω_k).

    References
    ----------
    Schwob and Datta, "Composition as Direction: An Active-Set Ray-Based Model
    for Sparse High-Dimensional Compositional Data".

    Examples
    --------
    >>> import q2_arc
    >>> table, covariates, truth = q2_arc.simulate(
    ...     samples=80, features=12, sparsity="low", dependence="block", random_seed=1
    ... )
    >>> brief = {"chains": 2, "warmup": 100, "draws": 50, "thin": 1}
    >>> posterior = q2_arc.fit(
    ...     table, covariates, formula="x1 + x2", random_seed=1, **brief
    ... )
    >>> posterior
    <Posterior of 80 samples and 12 features: 2 chains of 50 draws>
    >>> correlation = posterior.correlation()
    >>> network = correlation.network()
    """
    settings = Settings(**Settings.among(locals()))
    table = join_tables(table, other_tables, missing)
    return Posterior(fitted(table, metadata, settings, progress))
