"""Simulating a study."""

from typing import NamedTuple

import pandas as pd

from q2_arc._api.correlation import Correlation
from q2_arc._simulation import generator


class Simulation(NamedTuple):
    """What `q2_arc.simulate` returns."""

    table: pd.DataFrame
    covariates: pd.DataFrame
    truth: Correlation


def simulate(
    *,
    samples: int = 350,
    features: int = 100,
    sparsity: str = "moderate",
    dependence: str = "unstructured",
    random_seed: int | None = None,
) -> Simulation:
    """Simulate a study whose correlations are known, as the ARC paper does.

    Parameters
    ----------
    samples, features : int
        How many of each to draw.
    sparsity : {'low', 'moderate', 'high'}
        How common zeros are.
    dependence : {'unstructured', 'block'}
        Whether correlations are scattered, or gather features into groups.
    random_seed : int, optional
        The same seed gives the same study. By default one is drawn.

    Returns
    -------
    table : DataFrame
        Proportions, with a row for each sample.
    covariates : DataFrame
        The covariates ``x1`` and ``x2``, the coordinates ``east`` and ``north``, and
        the true spatial basis ``h1`` to ``h5``.
    truth : Correlation
        The true correlations of kind ``abundance``.

    Examples
    --------
    >>> study = q2_arc.simulate(samples=30, features=8, random_seed=1)
    >>> study.table.shape
    (30, 8)
    >>> study.truth
    <Correlation of kind 'abundance' between 8 features>
    """
    drawn = generator.simulate(samples, features, sparsity, dependence, random_seed)
    return Simulation(drawn.table, drawn.covariates, Correlation(**vars(drawn.truth)))
