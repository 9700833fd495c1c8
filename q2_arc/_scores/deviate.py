"""The normal deviate of a sum whose first four cumulants are known.

A sum over a few co-occurrences of rare features is far from normal: it is nearly a
difference of two Poisson counts (Skellam 1946), times the size of one jump. Such a law
is matched to the cumulants. Its deviate is the signed root of the deviance, which is
the leading term of the saddlepoint approximation (Lugannani and Rice 1980).
"""

from typing import Any

import numpy as np

# Keeps both counts' means above zero, and a normal sum's jump above rounding error.
_ROOM, _LEAST_JUMP = 1.001, 1e-4


def normal_deviate(total: Any, variance: Any, third: Any, fourth: Any) -> Any:
    """Of ``total``, given that its mean is 0. Takes numbers or arrays of doubles.

    It is written so that Numba can compile it too. Tails that are lighter than the
    normal's count as normal.
    """
    jump = np.maximum(
        np.sqrt(np.maximum(fourth, 0.0) / variance),
        np.maximum(_ROOM * np.abs(third) / variance, _LEAST_JUMP * np.sqrt(variance)),
    )
    both, gap = variance / jump**2, third / jump**3
    up, down, seen = (both + gap) / 2, (both - gap) / 2, total / jump + gap
    # By how much the likeliest tilt multiplies one mean, and divides the other.
    tilt = (seen + np.sqrt(seen * seen + 4 * up * down)) / (2 * up)
    deviance = 2 * (seen * np.log(tilt) - up * (tilt - 1) - down * (1 / tilt - 1))
    return np.sign(total) * np.sqrt(np.maximum(deviance, 0.0))
