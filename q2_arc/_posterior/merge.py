"""Pooling the chains of separate fits."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, fields, is_dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from q2_arc._posterior.fit import Fit
from q2_arc._study.study import Study

_MAY_DIFFER = ("chains", "random_seed", "threads")


def merge(fits: Sequence[Fit]) -> Fit:
    """One fit with all the chains, ordered by seed and number."""
    if not fits:
        raise ValueError("There are no posteriors to merge.")
    for fit in fits:
        fit.model.chain_sampling()
    first = fits[0]
    for position, other in enumerate(fits[1:], 2):
        if other.model.name != first.model.name:
            raise ValueError(
                f"Posterior {position} is of the model {other.model.name!r}, and the "
                f"first is of {first.model.name!r}. Only fits of one model can be "
                "merged."
            )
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
        if not same_study(_without_wording(first.study), _without_wording(other.study)):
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
    # Releases differ in what they warn of, and none of it may be lost.
    warnings = dict.fromkeys(text for fit in fits for text in fit.study.warnings)
    losses = next((fit.study.losses for fit in fits if fit.study.losses), None)
    study = replace(first.study, warnings=tuple(warnings), losses=losses)
    return Fit(first.model, study, settings, tuple(chains))


def _without_wording(study: Study) -> Study:
    """The study less what a release may say in other words, or leave unsaid."""
    return replace(
        study,
        warnings=(),
        losses=None,
        dropped_samples=dict.fromkeys(study.dropped_samples, ""),
        dropped_features=dict.fromkeys(study.dropped_features, ""),
    )


def same_study(first: Study, second: Study) -> bool:
    """Whether all fields agree. Numbers may differ by rounding, as between machines."""
    return _same(first, second)


def _same(first: Any, second: Any) -> bool:
    if type(first) is not type(second):
        return False
    if is_dataclass(first):
        return _same(_fields(first), _fields(second))
    if sparse.issparse(first):
        return _same(*((m.data, m.indices, m.indptr) for m in (first, second)))
    if isinstance(first, dict):
        return first.keys() == second.keys() and all(
            _same(value, second[key]) for key, value in first.items()
        )
    if isinstance(first, tuple | list):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, np.ndarray | float):
        return np.shape(first) == np.shape(second) and np.allclose(
            first, second, rtol=1e-9, atol=1e-11, equal_nan=True
        )
    return first == second


def _fields(record: Any) -> list[Any]:
    return [getattr(record, field.name) for field in fields(record)]
