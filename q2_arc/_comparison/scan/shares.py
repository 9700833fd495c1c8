"""Sharing a false discovery rate among tests (Genovese, Roeder and Wasserman 2006)."""

import numpy as np
from scipy import optimize, special


def best_shares(effects: np.ndarray, chances: np.ndarray, rate: float) -> np.ndarray:
    """The shares of the rate that find most of these effects, in standard errors.

    They are Roeder and Wasserman's (2009), for effects that are there with these
    chances. Little goes to an effect that is hopeless, or to one that is found anyway.
    """
    effects = np.clip(effects, 1, 20)

    def sizes(level: float) -> np.ndarray:
        return special.ndtr(-effects / 2 - (level - np.log(chances)) / effects)

    found = sizes(optimize.brentq(lambda level: sizes(level).sum() - rate, -500, 500))
    return found / found.sum()
