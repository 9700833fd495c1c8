"""Pooling the chains of separate fits."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace

from q2_arc._io.study import same_study
from q2_arc._results.fit import Fit

_MAY_DIFFER = ("chains", "random_seed", "threads")


def merge(fits: Sequence[Fit]) -> Fit:
    """One fit with all the chains, ordered by seed and number."""
    if not fits:
        raise ValueError("There are no posteriors to merge.")
    first = fits[0]
    for position, other in enumerate(fits[1:], 2):
        differences = [
            f"{name} is {getattr(other.settings, name)!r}, not {value!r}"
            for name, value in asdict(first.settings).items()
            if name not in _MAY_DIFFER and getattr(other.settings, name) != value
        ]
        if differences:
            raise ValueError(
                f"Posterior {position} has other settings than the first: "
                f"{'; '.join(differences)}. Only chains, random_seed and threads may "
                "differ."
            )
        if not same_study(first.study, other.study):
            raise ValueError(
                f"Posterior {position} was fitted to other data than the first. Only "
                "fits of the same table and metadata can be merged."
            )
    chains = [chain for fit in fits for chain in fit.chains]
    for (seed, number), count in Counter((c.seed, c.number) for c in chains).items():
        if count > 1:
            raise ValueError(
                f"The same chain is given {count} times (chain {number} of seed "
                f"{seed}), which would overstate the evidence. Give each fit its own "
                "random_seed."
            )
    chains.sort(key=lambda chain: (chain.seed, chain.number))
    settings = replace(first.settings, chains=len(chains), random_seed=chains[0].seed)
    return Fit(first.study, settings, tuple(chains))
