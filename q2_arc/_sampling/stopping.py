"""The one rule for when chains stop.

A run doubles its thinning, and so its length, for as long as its layer falls short of
the limits of `q2_arc._posterior.limits` and the doubled thinning is within a cap.

A run holds itself to its share of those limits, so that chains need not wait for one
another, on threads or on a cluster. Once all have stopped, they are held to the limits
together. ``extend`` differs only in its higher cap.
"""

import math
from collections.abc import Sequence

from q2_arc._numerics.runtime.resources import thread_count
from q2_arc._posterior.convergence import can_converge, is_stalled, verdict
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.limits import ESS_LIMIT, has_enough, monitored_groups
from q2_arc._sampling.chain import Run
from q2_arc._settings import ChainSettings
from q2_arc._study.checks.features import copies

# The ESS that each of a default fit's draws must be worth.
_SHARE = ESS_LIMIT / (ChainSettings.chains * ChainSettings.draws)
# While thin × samples × features is below this, sweeps cost so little that a run aims
# for twice its share, and is seldom sent back.
_CHEAP = 1e5
# How many times its highest thinning ``extend`` may take a fit to.
_MOST_GROWTH = 4
# A feature and its copy leave no noise, so their chains crawl and longer runs are lost
# time. This is about what a table without copies ends at.
_CAP_WITH_COPIES = 8


def must_double(run: Run) -> bool:
    """Whether a run that has just kept its last draw goes on by itself."""
    return _may_double(run, None) and not has_mixed(run)


def behind(runs: Sequence[Run], fit: Fit, cap: int | None = None) -> list[Run]:
    """In each layer that fails the verdict, the shortest runs that may double.

    Unless a ``cap`` is asked for, none goes on where that would not help: in a fit with
    too few chains or draws ever to pass, or in a layer that is stalled.
    """
    able = [run for run in runs if _may_double(run, cap)]
    if not able or (cap is None and not can_converge(fit)):
        return []
    table, found = verdict(fit, thread_count(fit.settings.threads)).table, []
    for layer in table.loc[~table["converged"], "layer"].unique():
        if cap is None and is_stalled(fit, layer):
            continue
        peers = [run for run in able if run.layout.layer == layer]
        least = min((run.next_thin for run in peers), default=None)
        found += [run for run in peers if run.next_thin == least]
    return found


def extended_cap(runs: Sequence[Run]) -> int:
    return max(max(_MOST_GROWTH * run.thin, _usual_cap(run)) for run in runs)


def has_mixed(run: Run) -> bool:
    """Whether it has its share of the ESS that the verdict asks for."""
    layout, draws = run.layout, run.draws()
    cheap = run.thin * math.prod(layout.study.proportions.shape) < _CHEAP
    needed = _SHARE * layout.settings.draws * (2 if cheap else 1)
    groups = list(monitored_groups(layout, [draws]))
    groups.sort(key=lambda group: len(group[1].feature))  # to fail at least cost
    return all(has_enough(chosen.values(draws)[None], needed) for _, chosen in groups)


def _may_double(run: Run, cap: int | None) -> bool:
    """With no ``cap`` asked for, only ``thin=auto`` may, up to its model's cap."""
    if cap is None:
        return run.layout.settings.thin == "auto" and run.next_thin <= _usual_cap(run)
    return run.next_thin <= cap


def _usual_cap(run: Run) -> int:
    sampling = run.layout.model.chain_sampling()
    cells = run.layout.study.proportions
    cap = sampling.most_thin(*cells.shape)
    return min(cap, _CAP_WITH_COPIES) if copies(cells) else cap
