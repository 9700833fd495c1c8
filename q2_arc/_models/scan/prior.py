"""The spike-and-slab prior on the edges, and what it learns from them."""

import numpy as np

from q2_arc._scores.pairs import Tests
from q2_arc._scores.rates import families
from q2_arc._scores.scoring import Scores

# The slab's centre stays this many standard errors from zero. Any nearer, and chance
# would pass for a great many weak links.
CLEAR = 2.0
# Features are classed by prevalence, since rare ones make most pairs and few edges.
# Each table has its own classes, and so have measured nodes.
_PREVALENCES = (0.03, 0.1, 0.3)
# Each hyperprior is worth this many edges.
_WEIGHT = 2


class Prior:
    """One chain's π, ω, μ and τ.

    Attributes
    ----------
    families : (pairs,) integer array
        Each candidate's family of pairs.
    reach : (pairs,) array
        g: the deviate that a latent Fisher z of 1 would give.
    shares : array
        π, for each family.
    """

    def __init__(self, scores: Scores, tests: Tests) -> None:
        classes = np.digitize(scores.prevalence, _PREVALENCES)
        classes += scores.tables * (len(_PREVALENCES) + 1)
        self.families, self._pairs = families(classes, tests.first, tests.second)
        self.reach = scores.attenuation(tests.first, tests.second)
        self.reach /= np.sqrt(tests.cumulants[:, 0])
        self._nodes = len(classes)
        self._least = CLEAR / np.sqrt(scores.frame.degrees_of_freedom)
        self.shares = np.full(len(self._pairs), 0.5 / self._nodes)
        self.positive, self.centre, self.spread = 0.5, 1.5 * self._least, self._least

    def update(
        self, edges: np.ndarray, deviates: np.ndarray, rng: np.random.Generator
    ) -> None:
        """Given the edges. Pairs that are not candidates count as having none."""
        count, reach = len(edges), self.reach[edges]
        precision = reach**2 + self.spread**-2
        sizes = (np.abs(deviates) * reach + self.centre / self.spread**2) / precision
        sizes = np.abs(sizes + rng.normal(size=count) / np.sqrt(precision))
        mean = (sizes.sum() + _WEIGHT * 1.5 * self._least) / (count + _WEIGHT)
        self.centre = max(mean, self._least)
        squares = ((sizes - self.centre) ** 2).sum() + _WEIGHT * self._least**2
        self.spread = np.sqrt(squares / (count + _WEIGHT))
        pooled = rng.beta(count + 1, self._pairs.sum() - count + self._nodes)
        found = np.bincount(self.families[edges], minlength=len(self._pairs))
        shares = rng.gamma(found + _WEIGHT) / (self._pairs + _WEIGHT / pooled)
        self.shares = np.minimum(shares, 0.5)
        rising = np.count_nonzero(deviates > 0)
        self.positive = rng.beta(rising + _WEIGHT, count - rising + _WEIGHT)
