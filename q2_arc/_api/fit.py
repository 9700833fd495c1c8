"""Fitting the ARC model."""

import warnings
from typing import Any

from threadpoolctl import threadpool_limits

from q2_arc._api.posterior import Posterior
from q2_arc._results.cautions import all_warnings
from q2_arc._sampling.fitting import sample
from q2_arc._settings import Settings
from q2_arc._study.prepare import prepare


def fit(table: Any, metadata: Any = None, **parameters: Any) -> Posterior:
    """Fit the ARC model to a feature table.

    Parameters
    ----------
    table : DataFrame or biom.Table
        Counts or proportions. A DataFrame has a row for each sample.
    metadata : DataFrame, optional
        Sample metadata, indexed by sample ID.
    **parameters
        Those of ``qiime arc fit``, such as ``formula``, ``subject_column``,
        ``random_seed`` and ``threads``.

    Returns
    -------
    Posterior

    Raises
    ------
    ValueError
        Before any sampling, if the input cannot be fitted.

    Warns
    -----
    UserWarning
        Of whatever was dropped, and of a fit that has not converged.

    Notes
    -----
    With y_i the square root of sample i's proportions, the two layers are

    - abundance: r_i y_ik = w_i′β_k + h_i′δ_k + f_i′λ_k + ε_ik, where y_ik > 0;
    - occurrence: P(y_ik > 0) = Φ(w_i′α_k + h_i′γ_k + o_i′ω_k).

    References
    ----------
    Schwob and Datta, "Composition as Direction: An Active-Set Ray-Based Model
    for Sparse High-Dimensional Compositional Data".
    """
    settings = Settings.from_keywords(parameters)
    with threadpool_limits(1):
        result = sample(prepare(table, metadata, settings), settings)
    for message in all_warnings(result):
        warnings.warn(message, stacklevel=2)
    return Posterior(result)
