"""Tables in which it is known which zeros are missed presences."""

import numpy as np
import pandas as pd
from scipy import special

from q2_arc._models.arc.results.presence import occupancy
from tests.fits import full_fit


def zeros_of(result, truth):
    """For each zero: its occupancy, its feature's prevalence, and the ``truth``."""
    study = result.study
    zero = study.proportions.toarray() == 0
    prevalence = np.broadcast_to(1 - zero.mean(axis=0), zero.shape)
    truth = truth.loc[list(study.sample_ids), list(study.feature_ids)].to_numpy()
    return occupancy(result)[zero], prevalence[zero], truth[zero]


def simulated_zeros(samples, features, seed, multinomial=False, **parameters):
    """Zeros of a table whose misses follow the model, or else come from reads.

    With ``multinomial`` reads, one abundant feature hides the others, so misses
    are correlated within a sample, which the model does not allow for.
    """
    rng = np.random.default_rng(seed)
    habitat = rng.standard_normal((samples, 2)) @ rng.normal(0, 0.7, (2, features))
    chance = special.ndtr(rng.normal(0.3, 0.5, features) + habitat)
    present = rng.random(chance.shape) < chance
    # Exponential amounts give geometric reads, which are zero with odds 1 / mean.
    amount = (
        present * rng.lognormal(0, 1.5, features) * rng.exponential(size=chance.shape)
    )
    if multinomial:
        amount *= amount.sum() / samples / amount.sum(axis=1, keepdims=True)
    effort = rng.lognormal(1, 1, (samples, 1))
    # An ever-present majority makes the depth a measure of the effort.
    counts = rng.poisson(effort * np.column_stack([amount, np.full(samples, 1000)]))
    present = np.column_stack([present, np.ones(samples, bool)])
    table, truth = (
        pd.DataFrame(v).rename(index=str, columns=str) for v in (counts, present)
    )
    return zeros_of(full_fit(table, detection=True, **parameters), truth)
