"""The prior of the groups' K in plain NumPy: draws by rejection, and its density."""

import numpy as np
from scipy import stats

from q2_arc._models.groups import prior as _prior
from q2_arc._models.groups.patterns import WITHIN_WEIGHT, all_patterns, kind_weights
from q2_arc._models.groups.prior import Joint
from q2_arc._numerics.simd.vectors import aligned_zeros, padded


def draw_prior(rng, usual_size, freedom, slab=None):
    """By the names of `Joint`. Gamma diagonals leave a weight that is at most 1."""
    groups, features = usual_size.shape
    patterns, pairs = all_patterns(groups), np.triu_indices(features, 1)
    shape, diagonal = (
        freedom[:, None] / 2 + 1,
        (slice(None), *np.diag_indices(features)),
    )
    while True:
        share, kinds = rng.beta(1, features / 2), rng.dirichlet(kind_weights(patterns))
        chances = np.r_[1 - share, share * kinds][patterns.kind]
        for kind, size in enumerate(np.bincount(patterns.kind)):
            weights = np.full(size, WITHIN_WEIGHT / size)
            chances[patterns.kind == kind] *= rng.dirichlet(weights)
        mean, spread = slab or (
            rng.normal(0, _prior.MEAN_SPREAD),
            rng.lognormal(np.log(_prior.USUAL_SPREAD), _prior.LOG_SPREAD),
        )
        chosen = rng.choice(len(chances), len(pairs[0]), p=chances)
        labels = patterns.labels[chosen]
        values = rng.normal(mean, spread, (len(chosen), groups + 1))
        values[:, 0] = 0
        unit = np.zeros((groups, features, features))
        unit[:, pairs[0], pairs[1]] = np.take_along_axis(values, labels, 1).T
        unit += unit.swapaxes(1, 2)
        unit[diagonal] = rng.gamma(shape, 1 / shape, usual_size.shape)
        roots = np.linalg.eigvalsh(unit)
        if roots.min() <= 0 or spread <= _prior.LEAST_SPREAD:
            continue
        weight = freedom @ np.log(roots / unit[diagonal]).sum(axis=1) / 2
        within = labels[:, None] == np.arange(groups + 1)[:, None]
        weight -= np.sum(within.any(axis=2) * (~within @ freedom) * values**2) / 2
        rate = rng.gamma(
            _prior.RATE_SHAPE, _prior.SIZE_SHAPE / _prior.RATE_SHAPE / usual_size
        )
        if -weight < rng.exponential() and np.all(
            rate * usual_size > _prior.LEAST_RATE
        ):
            break
    size, pattern = rng.gamma(_prior.SIZE_SHAPE, 1 / rate), np.zeros_like(unit[0], "i2")
    pattern[pairs] = chosen
    precision = unit * np.sqrt(size[:, None] * size[:, :, None])
    covariance = aligned_zeros(groups, padded(features), padded(features))
    covariance[:, :features, :features] = np.triu(np.linalg.inv(precision))
    linked = ((unit != 0) & ~np.eye(features, dtype=bool)).astype(np.int8)
    given = precision, covariance, linked, pattern + pattern.T, size, rate, freedom
    return Joint(*given, np.array([mean, spread]), np.log(chances))


def unit_precision(joint):
    return joint.precision / np.sqrt(joint.size[:, None] * joint.size[:, :, None])


def distinct_weights(joint):
    """Each one's pair, its groups as a mask, and its value in each of them."""
    labels, unit = all_patterns(len(joint.size)).labels, unit_precision(joint)
    for j, k in np.argwhere(np.triu(joint.pattern)):
        own = labels[joint.pattern[j, k]]
        for label in range(1, own.max() + 1):
            yield (j, k), own == label, unit[own == label, j, k]


def log_density(joint, scatter, samples):
    """In the distinct weights, K's diagonals and log t, given v and the slab."""
    total = np.sum(_prior.SIZE_SHAPE * np.log(joint.size) - joint.rate * joint.size)
    for precision, size, freedom, products, count in zip(
        joint.precision, joint.size, joint.freedom, scatter, samples, strict=True
    ):
        total += (count + freedom) / 2 * np.linalg.slogdet(precision)[1]
        total -= np.sum(products * precision) / 2
        total -= (freedom / 2 + 1) * np.sum(np.log(size) + precision.diagonal() / size)
    for _, groups, (weight, *_) in distinct_weights(joint):
        total += stats.norm.logpdf(weight, *joint.slab)
        total -= joint.freedom[~groups].sum() * weight**2 / 2
    return total
