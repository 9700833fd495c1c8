"""Tables whose changes are known, and the analysis of them as a user would run it."""

import numpy as np
import pandas as pd
from scipy import stats

import q2_arc
from q2_arc._notices import warnings_to

G = "group[b]"


def analysed(table, metadata, formula="group", **options):
    """The `Changes`, whose warnings are kept in it and not raised."""
    with warnings_to(lambda text: None):
        return q2_arc.differential_abundance(
            table, metadata, formula=formula, **options
        )


def changes(*arguments, **options):
    return analysed(*arguments, **options).fold_changes


def called(found, term=G):
    return found[f"{term}:q"] <= 0.05


def covered(found, truth, term=G):
    return (found[f"{term}:lower"] <= truth) & (truth <= found[f"{term}:upper"])


def framed(cells, second, **columns):
    """A table, and metadata whose ``group`` is b where ``second``."""
    ids = [f"s{i:03}" for i in range(len(cells))]
    names = [f"f{k:03}" for k in range(cells.shape[1])]
    metadata = {"group": np.where(second, "b", "a"), **columns}
    return pd.DataFrame(cells, ids, names), pd.DataFrame(metadata, ids)


def sequenced(rng, amounts, depth=5000):
    shares = amounts / amounts.sum(axis=1, keepdims=True)
    return rng.poisson(shares * np.reshape(depth, (-1, 1)))


def independent(rng, samples, features=40, spread=1.0):
    """Unrelated log-normal amounts, whose features' levels have this ``spread``."""
    return rng.lognormal(rng.normal(0, spread, features), 1, (samples, features))


def series(rng, subjects, days, features=40, memory=0.9):
    """(subjects × days, features) logs, each an AR(1) of variance 1 in each subject."""
    logs = rng.normal(size=(subjects, days, features))
    for day in range(1, days):
        logs[:, day] = memory * logs[:, day - 1] + np.sqrt(1 - memory**2) * logs[:, day]
    return logs.reshape(-1, features)


def log_normal(changes, samples=60, seed=0, *, absent=0.2, subjects=0, gradient=0.0):
    """Proportions, and metadata with the load. Group b has these log₂ ``changes``.

    ``gradient`` multiplies a standard normal of each sample's, feature by feature.
    """
    rng, features = np.random.default_rng(seed), len(changes)
    unit = np.arange(samples) % (subjects or samples)
    logs = rng.normal(size=(samples, features)) + rng.normal(size=features)
    logs += rng.normal(size=(samples, 1)) * gradient
    tendency = rng.normal(size=logs.shape)
    if subjects:
        own = rng.normal(size=(subjects, features))[unit]
        logs, tendency = logs + own, (tendency + own) / np.sqrt(2)
    amounts = 2 ** (logs + np.outer(unit % 2, changes))
    amounts *= tendency > stats.norm.ppf(absent)
    load = amounts.sum(axis=1)
    subject = [f"p{number}" for number in unit]
    return framed(amounts / load[:, None], unit % 2, subject=subject, load=load)
