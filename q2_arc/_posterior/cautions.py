"""Everything that a fit warns of."""

from collections.abc import Iterator

from q2_arc._models.arc.model import ARC
from q2_arc._models.arc.restart import SETTLING
from q2_arc._models.arc.results.misfit import missed_pairs
from q2_arc._models.network import model as direct
from q2_arc._models.regression.rank import RANK_SETTINGS, largest_rank, most_rank
from q2_arc._posterior.convergence import verdict
from q2_arc._posterior.fit import UNFINISHED, Fit
from q2_arc._study.messages import count

_NAMED_PAIRS = 5


def all_warnings(fit: Fit) -> tuple[str, ...]:
    """What the study's preparation and the checks of the fit warn of."""
    if not fit.has_all_draws:
        return (*fit.study.warnings, UNFINISHED)
    found = (*fit.study.warnings, *_restarts(fit), *verdict(fit).problems)
    if fit.model is direct.DIRECT:
        return (*found, *_capped_gradients(fit))
    if fit.model is not ARC:
        return found
    return (*found, *_capped_ranks(fit), *_missed_pairs(fit))


def _restarts(fit: Fit) -> Iterator[str]:
    if any(state.restarted for state in fit.states):
        yield (
            "This posterior was extended from one that had no saved state, as those of "
            "q2-arc 0.1 do not. Its chains were restarted from their last draws, and "
            f"discarded {SETTLING} sweeps while they settled. The result is valid, but "
            "is not what an unbroken run would have given."
        )


def _capped_ranks(fit: Fit) -> Iterator[str]:
    shape = fit.study.proportions.shape
    cap, largest = most_rank(*shape), largest_rank(*shape)
    for layer, name in RANK_SETTINGS.items():
        capped = sum(draws.rank >= cap for draws in fit.layer(layer))
        if capped and getattr(fit.settings, name) == "auto" and largest > cap:
            yield (
                f"{name}=auto ended at its cap of {cap} factors in {capped} of "
                f"{count(len(fit.chains), 'chain')}. The table may hold more, and then "
                f"some {layer} correlations are too weak and their intervals too "
                f"narrow. Fit again with {name}={min(2 * cap, largest)} and "
                "compare."
            )


def _capped_gradients(fit: Fit) -> Iterator[str]:
    cap, largest = direct.AUTO_START, largest_rank(*fit.study.proportions.shape)
    capped = sum(draws.rank >= cap for draws in fit.layer(fit.model.layers[0]))
    if capped and fit.settings.rank == "auto" and largest > cap:
        yield (
            f"rank=auto ended at its cap of {cap} factors in {capped} of "
            f"{count(len(fit.chains), 'chain')}. The table may hold more gradients, "
            "and features that share one would then look linked. Fit again with "
            f"rank={min(2 * cap, largest)} and compare."
        )


def _missed_pairs(fit: Fit) -> Iterator[str]:
    for layer, pairs in missed_pairs(fit).groupby("layer"):
        named = "; ".join(
            f"{pair.first!r} with {pair.second!r} ({pair.own:.2f} in the data, "
            f"{pair.lower:.2f} to {pair.upper:.2f} in the fit)"
            for pair in pairs.head(_NAMED_PAIRS).itertuples()
        )
        if len(pairs) > _NAMED_PAIRS:
            named += f"; and {len(pairs) - _NAMED_PAIRS:,} more, which summarize lists"
        yield (
            f"The {layer} correlation of {count(len(pairs), 'pair')} lies far outside "
            f"the fit's interval: {named}. Shared factors cannot hold a tie between "
            "two features alone, so do not rely on these intervals. The kind 'overall' "
            "estimates each pair from its own data."
        )
