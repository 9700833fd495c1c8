"""Each group's partial correlations and network, under any labelling of the units.

A link that is real somewhere is in a group with some probability, which is learned for
each group. If it is, its strength there is normal about zero (a spike and a slab). So a
group's network holds the links that its own samples bear out.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from q2_arc._comparison.scan.products import Products, Weights
from q2_arc._posterior.centrality import LEAST_LINK
from q2_arc._records.comparison import MOST_LFSR

# The values that a group's share of the links can take, all equally likely beforehand.
SHARES = np.linspace(0.0125, 0.9875, 40)


@dataclass(frozen=True)
class Estimates:
    """(groups, links) arrays, and each group's degrees of freedom as a column."""

    value: np.ndarray
    error: np.ndarray
    freedom: np.ndarray


@dataclass(frozen=True)
class Presence:
    """What the estimates say of each group's links.

    Attributes
    ----------
    given : (groups, links, SHARES) array
        The chance that the group has the link, if it is real and at that share.
    shares : (groups, SHARES) array
        Their posterior probabilities.
    chance, lfsr : (groups, links) arrays
    """

    given: np.ndarray
    shares: np.ndarray
    chance: np.ndarray
    lfsr: np.ndarray


class Links:
    """The tested links that are reported.

    ``real`` is each one's chance of being a link anywhere, and ``differs`` says which
    were found to differ. Those are as likely to be in a group as not, beforehand.
    """

    def __init__(
        self,
        sums: Products,
        power: float,
        weights: Weights,
        real: np.ndarray,
        differs: np.ndarray,
    ) -> None:
        self.real, self._weights, self._power = real, weights, power
        self._sums = Products(*(each.astype(float) for each in sums))
        xy, squares = self._sums.xy, (self._sums.xx + self._sums.yy) / 2
        self._quadratic = xy * xy, xy * squares, squares * squares
        self._prior = np.where(differs[:, None], 0.5, SHARES)

    def estimates(self, labels: np.ndarray) -> Estimates:
        """Errors count units, and are at least those of independent samples.

        Values are as they would be at the features' prevalence in all the samples.
        """
        weights, inside = self._weights, self._weights.inside(labels).astype(float)
        sums, size = self._sums.summed(inside), inside @ weights.size[:, None]
        seen, spare = np.clip(sums.correlation, -0.999, 0.999), weights.spare[:, None]
        # Units of unequal sizes count for fewer (Kish 1965).
        units = size**2 / (inside @ weights.size[:, None] ** 2)
        a, b, c = (inside @ terms for terms in self._quadratic)
        sandwich = (a - 2 * seen * b + seen**2 * c) / sums.scale**2
        sandwich *= units / np.maximum(units - 1, 1)
        variance = np.maximum(sandwich, (1 - seen**2) ** 2 / size) / spare
        freedom = np.where(units > 1.001, np.maximum(units - 1, 1), np.inf)
        attenuation = sums.rarity(inside @ weights.samples) ** self._power
        return Estimates(
            np.clip(seen / attenuation, -1, 1),
            np.sqrt(variance) / attenuation,
            np.minimum(freedom, size * spare),
        )

    def presence(self, found: Estimates) -> Presence:
        tail = special.stdtr(found.freedom, -np.abs(found.value) / found.error)
        z = -special.ndtri(np.maximum(tail, 1e-30))
        typical = self.real @ (found.value**2).mean(axis=0) / max(self.real.sum(), 1e-9)
        signal = 1 - 1 / (1 + max(typical, LEAST_LINK**2) / found.error**2)
        ratio = (np.sqrt(1 - signal) * np.exp(signal * z * z / 2))[..., None]
        likelihood = self._prior * ratio + 1 - self._prior
        logs = self.real @ np.log(likelihood)
        shares = special.softmax(logs, axis=1)
        given = self._prior * ratio / likelihood
        chance = self.real * np.einsum("gls,gs->gl", given, shares)
        lfsr = 1 - chance * special.ndtr(np.sqrt(signal) * z)
        return Presence(given, shares, chance, np.minimum(lfsr, MOST_LFSR))

    def draws(
        self, found: Estimates, count: int, generator: np.random.Generator
    ) -> np.ndarray:
        """(groups, draws, links) partial correlations, which are 0 for no link."""
        presence, shape = self.presence(found), (count, len(self.real))
        real, values = generator.random(shape) < self.real, []
        for g, (value, error) in enumerate(zip(found.value, found.error, strict=True)):
            share = generator.choice(len(SHARES), count, p=presence.shares[g])
            held = real & (generator.random(shape) < presence.given[g].T[share])
            values.append(held * generator.normal(value, error, shape))
        return np.array(values, np.float32)
