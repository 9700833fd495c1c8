"""What the features' skews, couplings and retentions share.

    atanh(κ_k / MOST_SKEW) ~ N(mean, SKEW_SPREAD²)
    ρ_k / MOST_COUPLING    ~ N(mean, COUPLING_SPREAD²), from 0 to 1
    −log π_k               ~ exponential

The two means and the rate have the prior that further features would give them, were
there PRIOR_WEIGHT for each real one, all with no skew, the USUAL_COUPLING and the
USUAL_LOSS. So a study that says little about its zeros takes them for a detection
limit. The last two lie on a grid, beyond whose ends no data could tell values apart.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from q2_arc._models.network.cells import Hidden

MOST_SKEW, SKEW_SPREAD = 0.95, 0.2
PRIOR_WEIGHT, USUAL_COUPLING, USUAL_LOSS = 0.15, 0.8, 0.04
# Presence and abundance are then correlated by 0.95. More changes no edge, and makes
# the threshold so sharp that nothing mixes.
MOST_COUPLING, COUPLING_SPREAD = 3.0, 0.2
COUPLING_MEANS = np.linspace(-0.3, 1.0, 131)
LOSS_RATES = np.geomspace(1.5, 50, 131)

_LOG_MASS = np.log(
    special.ndtr((1 - COUPLING_MEANS) / COUPLING_SPREAD)
    - special.ndtr(-COUPLING_MEANS / COUPLING_SPREAD)
)


class ShapePrior(NamedTuple):
    """The two means, and the exponential's rate."""

    skew: float
    coupling: float
    loss_rate: float


def draw_shape_prior(rng: np.random.Generator, hidden: Hidden) -> ShapePrior:
    """Given every κ, and the ρ and π of the features that have zeros."""
    precision = (1 + PRIOR_WEIGHT) * len(hidden.skew) / SKEW_SPREAD**2
    pull = np.arctanh(hidden.skew / MOST_SKEW).sum() / SKEW_SPREAD**2
    count, total = (
        float(np.count_nonzero(hidden.coupling)),
        hidden.coupling.sum() / MOST_COUPLING,
    )
    prior = PRIOR_WEIGHT * count
    lost = prior * USUAL_LOSS - np.log(hidden.capture).sum()
    count, total = count + prior, total + prior * USUAL_COUPLING
    fit = (total - count * COUPLING_MEANS / 2) * COUPLING_MEANS / COUPLING_SPREAD**2
    losses = count * np.log(LOSS_RATES) - LOSS_RATES * lost
    noise = rng.gumbel(size=(2, len(LOSS_RATES)))
    return ShapePrior(
        rng.normal(pull / precision, precision**-0.5),
        COUPLING_MEANS[np.argmax(fit - count * _LOG_MASS + noise[0])],
        LOSS_RATES[np.argmax(losses + noise[1])],
    )
