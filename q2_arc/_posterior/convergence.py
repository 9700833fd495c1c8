"""Whether a fit can be trusted, and what to change if not."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from q2_arc._models.groups.model import COMPARISON
from q2_arc._numerics.runtime.threads import Crew
from q2_arc._numerics.stats.mixing import ess_bulk, ess_tail, rhat
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.limits import (
    ESS_LIMIT,
    RHAT_LIMIT,
    WORST,
    monitored_groups,
    worst,
)
from q2_arc._posterior.model import Monitor
from q2_arc._settings import Settings

# With fewer draws in all, even well mixed chains are likely to fail.
ENOUGH_DRAWS = 4 * ESS_LIMIT
# Chains that each have this ESS would agree, if they were in the same mode.
_OWN_ESS = ESS_LIMIT / 2
_APART = (
    "Each chain mixes well alone, but they have settled on different answers, so more "
    "sweeps may not help. If the samples are from habitats with few features in "
    "common, fit each alone. If they repeat subjects, give subject_column."
)
_SHARED_SAMPLES = 10
_TOGETHER = (
    f"Taken alone, the correlations of features that share {_SHARED_SAMPLES} samples "
    "or more pass the check."
)
_LABELS = ["layer", "quantity", "feature", "other"]
_MEASURES = (rhat, ess_bulk, ess_tail)
_measured: WeakKeyDictionary[Fit, list[tuple[Monitor, pd.DataFrame]]]
_measured = WeakKeyDictionary()


@dataclass(frozen=True)
class Verdict:
    """``table`` has a row for each layer and quantity; ``problems`` give advice."""

    converged: bool
    problems: tuple[str, ...]
    table: pd.DataFrame


def monitored(
    fit: Fit, layer: str
) -> Iterator[tuple[Monitor, pd.DataFrame, np.ndarray]]:
    """Each of a layer's groups, with its labels and (chain, draw, quantity) values."""
    chains = fit.layer(layer)
    for monitor, chosen in monitored_groups(fit.layout(layer), chains):
        columns = (layer, monitor.quantity, list(chosen.feature), list(chosen.other))
        labels = pd.DataFrame(dict(zip(_LABELS, columns, strict=True)), dtype=object)
        yield monitor, labels, np.array([chosen.values(d) for d in chains], float)


def diagnostics(fit: Fit) -> pd.DataFrame:
    """R-hat and bulk and tail effective sample size of each monitored quantity."""
    return pd.concat([rows for _, rows in _groups(fit)], ignore_index=True)


def _groups(fit: Fit, threads: int = 1) -> list[tuple[Monitor, pd.DataFrame]]:
    if fit not in _measured:
        tasks = [partial(_measure, fit, layer) for layer in fit.model.layers]
        _measured[fit] = list(chain.from_iterable(Crew(threads).run(tasks)))
    return _measured[fit]


def _measure(fit: Fit, layer: str) -> list[tuple[Monitor, pd.DataFrame]]:
    return [
        (monitor, labels.assign(**{m.__name__: m(values) for m in _MEASURES}))
        for monitor, labels, values in monitored(fit, layer)
    ]


def verdict(fit: Fit, threads: int = 1) -> Verdict:
    monitors = [monitor for monitor, _ in _groups(fit, threads)]
    table = pd.DataFrame([_summary(*group) for group in _groups(fit)])
    problems = [
        _problem(fit, str(layer), rows, [monitors[row] for row in rows.index])
        for layer, rows in table[~table["converged"]].groupby("layer")
    ]
    if len(fit.chains) == 1:
        problems.append(
            "One chain cannot show that the fit has converged. Use chains=4, or merge "
            "this posterior with others."
        )
    return Verdict(not problems, tuple(problems), table)


def is_stalled(fit: Fit, layer: str) -> bool:
    """Whether all that fails is a dispute between modes, over pairs that seldom meet.

    A chain keeps its mode for far longer than a fit lasts, so doubling is time lost.
    """
    failed = [
        monitor
        for monitor, rows in _groups(fit)
        if rows["layer"].iloc[0] == layer and not _summary(monitor, rows)["converged"]
    ]
    alone = len(failed) == 1 and _passes_where_together(fit, layer)
    return alone and _settled_apart(fit, layer, failed)


def can_converge(fit: Fit) -> bool:
    """Whether it has the chains and draws for longer runs to satisfy the verdict."""
    chains = len(fit.chains)
    return chains > 1 and chains * fit.settings.draws >= ENOUGH_DRAWS


def _summary(monitor: Monitor, rows: pd.DataFrame) -> dict[str, object]:
    rhats, bulks, tails = (rows[m.__name__].to_numpy() for m in _MEASURES)
    highest, bulk, tail = worst(rhats, 1 - WORST), worst(bulks), worst(tails)
    return {
        "layer": rows["layer"].iloc[0],
        "quantity": monitor.quantity,
        "monitored": len(rows),
        "rhat_95": highest,
        "ess_bulk_median": worst(bulks, 0.5),
        "ess_bulk_5": bulk,
        "ess_tail_5": tail,
        "converged": highest <= RHAT_LIMIT and bulk >= ESS_LIMIT and tail >= ESS_LIMIT,
        "results": ", ".join(monitor.results),
    }


def _problem(fit: Fit, layer: str, rows: pd.DataFrame, failed: list[Monitor]) -> str:
    settings, thin = fit.settings, max(draws.thin for draws in fit.layer(layer))
    what = _listed(monitor.plural for monitor in failed)
    touched = _listed(result for monitor in failed for result in monitor.results)
    least = rows[["ess_bulk_5", "ess_tail_5"]].min().min()
    advice = "Continue these chains with extend, or fit again"
    if fit.model is COMPARISON:  # which keeps no chains
        advice = "Run longer,"
    advice += f" with warmup={max(4 * settings.warmup, Settings.warmup)}"
    if not can_converge(fit):
        advice += ", chains=4, draws=250 and thin=auto."
    else:
        advice += f" and thin={4 * thin}."
        if _settled_apart(fit, layer, failed):
            advice += f" {_APART}"
    spared = f"{_TOGETHER} " if _passes_where_together(fit, layer) else ""
    return (
        f"The {layer} layer has not converged, so do not rely on the intervals of its "
        f"{what}. This touches what that layer gives to {touched}. For the worst "
        f"{WORST:.0%} of the values, R-hat is {rows['rhat_95'].max():.3f} or more (it "
        f"should be at most {RHAT_LIMIT}) and the effective sample size is "
        f"{least:.0f} or less (it should be at least {ESS_LIMIT}). {spared}{advice} "
        f"{fit.model.advice(settings, layer)}"
    )


def _settled_apart(fit: Fit, layer: str, failed: list[Monitor]) -> bool:
    """Whether most values on which the chains disagree mix well within each."""
    quantities = {monitor.quantity for monitor in failed}
    values = np.dstack(
        [v for group, _, v in monitored(fit, layer) if group.quantity in quantities]
    )
    disputed = values[:, :, rhat(values) > RHAT_LIMIT]
    if disputed.shape[2] <= WORST * values.shape[2]:
        return False
    own = np.mean([ess_bulk(draws[None]) for draws in disputed], axis=0)
    return bool(np.mean(own >= _OWN_ESS) > 0.5)


def _passes_where_together(fit: Fit, layer: str) -> bool:
    """Whether abundance correlations fail, but not those of pairs seen together."""
    for monitor, rows in _groups(fit):
        own = (layer, monitor.quantity) == (rows["layer"].iloc[0], "correlation")
        if own and layer == "abundance" and not _summary(monitor, rows)["converged"]:
            ids, present = pd.Index(fit.study.feature_ids), fit.study.proportions > 0
            first, second = (present[:, ids.get_indexer(rows[c])] for c in _LABELS[2:])
            shared = np.ravel(first.multiply(second).sum(axis=0)) >= _SHARED_SAMPLES
            # Fewer would leave no pair in the worst share.
            enough = shared.sum() >= 1 / WORST
            return bool(enough and _summary(monitor, rows[shared])["converged"])
    return False


def _listed(names: Iterable[str]) -> str:
    *first, last = dict.fromkeys(names)
    return f"{', '.join(first)} and {last}" if first else last
