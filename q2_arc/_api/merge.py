"""Pooling posteriors."""

from collections.abc import Iterable

from q2_arc._api.posterior import Posterior
from q2_arc._notices import warn
from q2_arc._posterior import merge as pooling
from q2_arc._posterior.convergence import verdict


def merge(posteriors: Iterable[Posterior]) -> Posterior:
    """Pool the chains of several fits of one model to the same data.

    Parameters
    ----------
    posteriors : list of Posterior
        Fits that differ in ``random_seed``, and at most in ``chains`` and
        ``threads`` besides. They may come from different releases of q2-arc.

    Returns
    -------
    Posterior
        One fit with all the chains.

    Raises
    ------
    ValueError
        If the data or settings differ, or a chain is given twice.

    Examples
    --------
    >>> other = q2_arc.fit(table, covariates, formula="x1 + x2", random_seed=2, **brief)
    >>> q2_arc.merge([posterior, other])
    <Posterior of 80 samples and 12 features: 4 chains of 50 draws>
    """
    fits = []
    for posterior in posteriors:
        if not isinstance(posterior, Posterior):
            raise TypeError(
                "posteriors must be a list of Posterior, but holds a "
                f"{type(posterior).__name__}. Open a file with Posterior.load."
            )
        fits.append(posterior._fit)
    merged = pooling.merge(fits)
    warn(verdict(merged).problems)
    return Posterior(merged)
