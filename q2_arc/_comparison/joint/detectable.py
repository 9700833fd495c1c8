"""How large a difference between two groups' networks must be to be found."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from q2_arc._study.groups import spare_samples
from q2_arc._study.study import Study

# A lone difference among many equal edges is seldom called below this many errors.
_ERRORS = 6.0


def detectable(groups: Sequence[Study], couplings: np.ndarray) -> float:
    """The strength below which one lost edge of typical features is usually missed."""
    variance = sum(
        1 / max(spare_samples(group) * _share_known(group, coupling) ** 2, 1)
        for group, coupling in zip(groups, couplings, strict=True)
    )
    return math.tanh(_ERRORS * math.sqrt(variance))


def _share_known(group: Study, coupling: float) -> float:
    """Of the median feature's variance.

    Its present cells tell their share. Under a sharp detection limit, which is a
    coupling of 1, the absent ones tell their mean too.
    """
    samples = len(group.sample_ids)
    present = (np.median(group.occurrences) + 0.5) / (samples + 1)
    limit = -special.ndtri(present)
    height = math.exp(-(limit**2) / 2) / math.sqrt(2 * math.pi)
    return present + coupling**2 * height * (limit + height / (1 - present))
