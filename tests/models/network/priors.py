"""Draws from the priors of K and of the features' shapes, in plain NumPy."""

import numpy as np
from scipy import special, stats

from q2_arc._models.network import graph as _graph
from q2_arc._models.network import shapes as _shapes
from q2_arc._models.network.edges import SLAB_SPREAD


def propose_graphs(rng, usual_size, freedom, count):
    """Graphs, by the names of `Graph`, and the weight that each has in the prior.

    The diagonals are gamma, which leaves the weight (|K| / Π K_jj)^(ν/2). That is at
    most 1 by Hadamard's inequality, and is 0 outside the prior's limits.
    """
    features = len(usual_size)
    square = count, features, features
    share = rng.beta(1, features / 2, count)
    up = share * rng.beta(_graph.SIGN_SHAPE, _graph.SIGN_SHAPE, count)
    strength = rng.lognormal(
        np.log(_graph.USUAL_STRENGTH), _graph.STRENGTH_SPREAD, (count, 1)
    )
    size = usual_size / rng.gamma(_graph.SIZE_SHAPE, 1 / _graph.SIZE_SHAPE, square[:2])
    chance = rng.random(square)
    signs = np.triu(
        2 * (chance < up[:, None, None]) - (chance < share[:, None, None]), 1
    )
    weights = (
        signs * strength[:, None] * (SLAB_SPREAD * rng.standard_normal(square) - 1)
    )
    shape = freedom / 2 + 1
    unit = weights + weights.swapaxes(1, 2)
    diagonal = rng.gamma(shape, 1 / shape, square[:2])
    unit[:, range(features), range(features)] = diagonal
    values = np.linalg.eigvalsh(unit)
    allowed = (values[:, 0] > 0) & (strength[:, 0] > _graph.LEAST_STRENGTH)
    allowed &= np.all(size < _graph.MOST_SIZE * usual_size, axis=1)
    graphs = {
        "precision": unit * np.sqrt(size[:, None] * size[:, :, None]),
        "size": size,
        "strength": strength,
        "shares": np.column_stack([up, share - up, 1 - share]),
        "signs": signs + signs.swapaxes(1, 2),
    }
    return graphs, allowed * np.prod(np.abs(values) / diagonal, axis=1) ** (freedom / 2)


def prior_graphs(rng, usual_size, freedom):
    """Endless draws by rejection, of K together with its hyperparameters."""
    while True:
        graphs, weights = propose_graphs(rng, usual_size, freedom, 256)
        for at in np.flatnonzero(rng.random(len(weights)) < weights):
            yield {name: values[at] for name, values in graphs.items()}


def log_coupling_density(share, mean):
    """Of ρ / MOST_COUPLING."""
    spread = _shapes.COUPLING_SPREAD
    return stats.truncnorm.logpdf(
        share, -mean / spread, (1 - mean) / spread, mean, spread
    )


class Shapes:
    """The prior of κ, ρ and π, for these features of which some have zeros."""

    def __init__(self, informed):
        self.informed, weight = informed, _shapes.PRIOR_WEIGHT * informed.sum()
        self.skew_spread = (
            _shapes.SKEW_SPREAD / (_shapes.PRIOR_WEIGHT * len(informed)) ** 0.5
        )
        self.of_means = special.softmax(
            weight
            * log_coupling_density(_shapes.USUAL_COUPLING, _shapes.COUPLING_MEANS)
        )
        self.of_rates = special.softmax(
            weight * stats.expon.logpdf(_shapes.USUAL_LOSS, 0, 1 / _shapes.LOSS_RATES)
        )

    def draw(self, rng):
        """What the features share, and then every κ, ρ and π."""
        shared = skew, mean, rate = (
            rng.normal(0, self.skew_spread),
            rng.choice(_shapes.COUPLING_MEANS, p=self.of_means),
            rng.choice(_shapes.LOSS_RATES, p=self.of_rates),
        )
        features, spread = len(self.informed), _shapes.COUPLING_SPREAD
        ends = special.ndtr((np.array([0, 1]) - mean) / spread)
        share = mean + spread * special.ndtri(rng.uniform(*ends, features))
        return (
            shared,
            _shapes.MOST_SKEW
            * np.tanh(rng.normal(skew, _shapes.SKEW_SPREAD, features)),
            _shapes.MOST_COUPLING * share * self.informed,
            np.exp(-rng.exponential(1 / rate, features) * self.informed),
        )
