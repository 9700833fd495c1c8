"""Whether a fit can be trusted, and what to change if not."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from q2_arc._model.draws import LAYERS
from q2_arc._numerics.mixing import ess_bulk, ess_tail, rhat
from q2_arc._results import monitor as _monitor
from q2_arc._results.fit import Fit
from q2_arc._settings import Settings

MONITORED_PAIRS, MONITORED_COEFFICIENTS = 1000, 500
# What 95% of the monitored quantities of each layer must reach.
RHAT_LIMIT, ESS_LIMIT = 1.05, 100

_diagnostics: WeakKeyDictionary[Fit, pd.DataFrame] = WeakKeyDictionary()


@dataclass(frozen=True)
class Verdict:
    """``table`` has a row for each layer and quantity; ``problems`` give advice."""

    converged: bool
    problems: tuple[str, ...]
    table: pd.DataFrame


def monitored(fit: Fit, layer: str) -> tuple[pd.DataFrame, np.ndarray]:
    """A layer's monitored quantities: labels, and (chain, draw, quantity) values."""
    study, chains = fit.study, fit.layer(layer)
    count = MONITORED_PAIRS if any(draws.rank for draws in chains) else 0
    first, second = _monitor.pairs(study, layer, count)
    features, columns = _monitor.coefficients(study, layer, MONITORED_COEFFICIENTS)
    ids, terms = np.array(study.feature_ids, object), study.designs[layer].names
    labels = pd.DataFrame(
        {
            "layer": layer,
            "quantity": ["correlation"] * len(first) + ["coefficient"] * len(features),
            "feature": [*ids[first], *ids[features]],
            "other": [*ids[second], *(terms[column] for column in columns)],
        },
        dtype=object,
    )
    values = []
    for draws in chains:
        noise = fit.residual_variance(draws)
        pairs = _monitor.pair_correlations(draws.loadings, noise, first, second)
        values.append(np.hstack([pairs, draws.coefficients[:, features, columns]]))
    return labels, np.array(values, float)


def diagnostics(fit: Fit) -> pd.DataFrame:
    """R-hat and bulk and tail effective sample size of each monitored quantity."""
    if fit not in _diagnostics:
        parts = []
        for layer in LAYERS:
            labels, values = monitored(fit, layer)
            if len(labels):
                for measure in (rhat, ess_bulk, ess_tail):
                    labels[measure.__name__] = measure(values)
                parts.append(labels)
        _diagnostics[fit] = pd.concat(parts, ignore_index=True)
    return _diagnostics[fit]


def verdict(fit: Fit) -> Verdict:
    groups = diagnostics(fit).groupby(["layer", "quantity"], sort=False)
    table = pd.DataFrame(
        {
            "monitored": groups.size(),
            "rhat_95": groups["rhat"].quantile(0.95),
            "ess_bulk_median": groups["ess_bulk"].median(),
            "ess_bulk_5": groups["ess_bulk"].quantile(0.05),
            "ess_tail_5": groups["ess_tail"].quantile(0.05),
        }
    ).reset_index()
    least = table[["ess_bulk_5", "ess_tail_5"]].min(axis=1)
    table["converged"] = (table["rhat_95"] <= RHAT_LIMIT) & (least >= ESS_LIMIT)
    problems = [
        _problem(fit, str(layer), rows)
        for layer, rows in table[~table["converged"]].groupby("layer")
    ]
    if len(fit.chains) == 1:
        problems.append(
            "One chain cannot show that the fit has converged. Use chains=4, or merge "
            "this posterior with others."
        )
    return Verdict(not problems, tuple(problems), table)


def _problem(fit: Fit, layer: str, rows: pd.DataFrame) -> str:
    settings, thin = fit.settings, max(draws.thin for draws in fit.layer(layer))
    what = " and ".join(f"{quantity}s" for quantity in rows["quantity"])
    worst = rows["rhat_95"].max()
    least = rows[["ess_bulk_5", "ess_tail_5"]].min().min()
    advice = f"Run longer, with warmup={max(4 * settings.warmup, Settings.warmup)}"
    if len(fit.chains) * settings.draws < 4 * ESS_LIMIT:
        advice += ", chains=4, draws=250 and thin=auto."
    else:
        advice += f" and thin={4 * thin}."
    rank = "rank" if layer == "abundance" else "occurrence_rank"
    if settings.prior == "paper":
        advice += " On real tables, prior=adaptive converges far more readily."
    elif getattr(settings, rank) not in ("auto", 0):
        advice += f" Too few factors make chains disagree: try {rank}=auto."
    else:
        advice += " Raising min_prevalence also helps, as rare features mix worst."
    return (
        f"The {layer} layer has not converged, so do not rely on the intervals of its "
        f"{what}. For the worst 5% of them, R-hat is {worst:.3f} or more (it should be "
        f"at most {RHAT_LIMIT}) and the effective sample size is {least:.0f} or "
        f"less (it should be at least {ESS_LIMIT}). {advice}"
    )
