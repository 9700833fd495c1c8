"""Presence with x integrated out, in terms that the data can fix.

A feature is present with chance π Φ(t), where t = (η + ρ (m + g b)) / √(1 + ρ² Σ_kk).
The data cannot tell a small π from a small t, nor the effects on x from those on η,
where only their product matters. So what is reported is about that product.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32

from q2_arc._numerics.runtime.jit import summing
from q2_arc._numerics.simd.single import (
    HALF,
    ONE,
    ZERO,
    exp_minus,
    normal_cdf,
    upper_quantile,
)

# The range of t over which the single-precision functions hold.
_REACH = float32(5.5)


class Presence(NamedTuple):
    """The regression of √(1 + ρ² Σ_kk) t, with b and the factors integrated out too.

    Attributes
    ----------
    coefficients : (d, p) array
        a + ρ (β + g τ).
    subject_effects : (S, d) array
        v + ρ (u + g b̄), for the mean b̄ of what τ leaves of a subject's b.
    variance : (d,) array
        Of z about those.
    """

    coefficients: np.ndarray
    subject_effects: np.ndarray
    variance: np.ndarray


class Occurrence(NamedTuple):
    """What is reported of a typical subject, for each feature.

    Attributes
    ----------
    coefficients : (d, p) array
        The probit of the chance of presence, regressed on the design.
    coupling : (d,) array
        How much lower x is where absent, as a share of the most that it could be.
        It is 0 where zeros ignore abundance, and 1 under a sharp detection limit.
    """

    coefficients: np.ndarray
    coupling: np.ndarray


def summarise(
    presence: Presence,
    design: np.ndarray,
    capture: np.ndarray,
    correlation: np.ndarray,
) -> Occurrence:
    """``correlation`` is that of x and z.

    Their covariance with presence is π × correlation × φ(t), and a sharp limit at the
    same prevalence would give φ(Φ⁻¹(π Φ(t))).
    """
    standard = presence.coefficients / np.sqrt(presence.variance)[:, None]
    probits, ratios = (standard @ design.T).astype(float32), np.empty(len(standard))
    _with_losses(probits, capture, ratios)
    coefficients = probits @ np.linalg.pinv(design).T
    return Occurrence(coefficients, np.minimum(capture * correlation * ratios, 1.0))


@summing
def _with_losses(probits: np.ndarray, capture: np.ndarray, ratios: np.ndarray) -> None:
    """Turn each t into Φ⁻¹(π Φ(t)), and give the ratio of the sums of their φ."""
    for k in range(capture.size):
        row, kept, lost = probits[k], float32(capture[k]), float32(1.0 - capture[k])
        before = after = ZERO
        beyond = ZERO if lost else ONE
        for i in range(row.size):
            t = min(max(row[i], -_REACH), _REACH)
            present, absent = kept * normal_cdf(t), lost + kept * normal_cdf(-t)
            size = upper_quantile(max(min(present, absent), float32(2.0**-33)))
            probit = -size if present < absent else size
            before += exp_minus(HALF * t * t)
            after += exp_minus(HALF * probit * probit)
            row[i] = probit + (row[i] - t) * (ONE if t < ZERO else beyond)
        ratios[k] = before / after
