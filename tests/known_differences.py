"""Count tables of groups whose networks differ in known ways, or not at all."""

import numpy as np
import pandas as pd

from tests.known_networks import colonised, random_pairs, sequenced

PROCESSES = ("lognormal", "hurdle", "root")
# What can change about features, from the first group to the rest, with no edge.
CHANGES = ("mean", "spread", "prevalence", "depth")


def random_network(rng, features):
    """Partial correlations, with as many edges as features. Any may be removed."""
    weights = np.zeros((features, features))
    sizes = rng.uniform(0.6, 1, features)
    weights[random_pairs(rng, features)] = np.copysign(sizes, rng.normal(size=features))
    weights += weights.T
    return weights / (np.linalg.eigvalsh(np.abs(weights))[-1] + 0.3)


def without(rng, partial, count):
    """The network less that many of its edges."""
    first, second = rng.permutation(np.argwhere(np.triu(partial)))[:count].T
    fewer = partial.copy()
    fewer[first, second] = fewer[second, first] = 0
    return fewer


def gaussian(rng, partial, samples):
    root = np.linalg.cholesky(np.linalg.inv(np.eye(len(partial)) - partial))
    values = rng.normal(size=(samples, len(partial))) @ root.T
    return values / np.linalg.norm(root, axis=1)


def counted(rng, values, process="lognormal", changes=()):
    """Counts and metadata, from each group's standard normal values.

    The groups are named a, b and so on. See `tests.known_networks` for the processes.
    """
    features = values[0].shape[1]
    level, spread = rng.normal(0, 1.8, features), rng.uniform(1, 2, features)
    settled = rng.uniform(0.5, 0.95, features)
    amounts, depths = [], []
    for g, x in enumerate(values):
        changed = changes if g else ()
        shift = rng.normal(0, 1, features) * ("mean" in changed)
        stretch = 2 ** (rng.uniform(-1, 1, features) * ("spread" in changed))
        if process == "root":
            amount = np.exp(0.45 * level + shift) * (x + 3.5 / stretch**0.5) ** 2
        else:
            amount = np.exp(level + shift + x * spread * stretch)
        if process != "lognormal":
            amount *= rng.random(x.shape) < settled
        if "prevalence" in changed:
            amount[:, ::2] *= colonised(rng, x[:, ::2].shape, 0.25, 0.8)
        amounts.append(amount)
        usual = 600 if "depth" in changed else 6000
        depths.append(usual * rng.lognormal(0, 0.6, len(x)))
    counts = sequenced(rng, np.vstack(amounts), np.concatenate(depths))
    names = np.repeat(list("abcdef")[: len(values)], [len(x) for x in values])
    return counts, pd.DataFrame({"group": names}, counts.index)


def paired(seed, subjects=150, features=30):
    """Unlinked features, whose levels a subject keeps from one group to the other."""
    rng = np.random.default_rng([subjects, features, seed])
    kept = rng.normal(size=(subjects, features))
    values = [0.8 * kept + 0.6 * rng.normal(size=kept.shape) for _ in range(2)]
    counts, metadata = counted(rng, values)
    return counts, metadata.assign(host=np.tile(np.arange(subjects), 2))


def even_network(rng, features, strength):
    """As many links as features, of this strength. No feature has more than two."""
    ring, partial = rng.permutation(features), np.zeros((features, features))
    partial[ring, np.roll(ring, 1)] = strength * rng.choice([-1, 1], features)
    return partial + partial.T


def two_groups(
    seed,
    sizes=(400, 400),
    features=60,
    removed=15,
    process="lognormal",
    changes=(),
    strength=None,
):
    """Counts, metadata, and each group's partial correlations. b lacks some edges."""
    rng = np.random.default_rng([PROCESSES.index(process), features, removed, seed])
    first = (
        even_network(rng, features, strength)
        if strength
        else random_network(rng, features)
    )
    truths = first, without(rng, first, removed)
    values = [gaussian(rng, *given) for given in zip(truths, sizes, strict=True)]
    counts, metadata = counted(rng, values, process, changes)
    ids = counts.columns
    return counts, metadata, [pd.DataFrame(truth, ids, ids) for truth in truths]


def own_networks(rng, partial, subjects, spread=0.5):
    """Each subject's partial correlations, whose strengths vary about ``partial``."""
    for _ in range(subjects):
        factors = np.triu(1 + spread * rng.uniform(-2, 2, partial.shape), 1)
        own = partial * (factors + factors.T)
        yield own / max(np.linalg.eigvalsh(np.abs(own))[-1] / 0.95, 1)


def series(
    seed, subjects=12, days=30, features=30, memory=0.8, removed=0, within=False
):
    """People with levels, networks and memories of their own, as ``host`` and ``day``.

    The second half of them is the group b, or if ``within`` the last third of each
    one's days. It lacks the ``removed`` links.
    """
    rng = np.random.default_rng([subjects, days, features, seed])
    partial = random_network(rng, features)
    kept = without(rng, partial, removed) != 0
    host, day = np.divmod(np.arange(subjects * days), days)
    second = day >= 2 * days / 3 if within else host >= subjects / 2
    values = []
    for own, later in zip(
        own_networks(rng, partial, subjects), second.reshape(-1, days), strict=True
    ):
        both = gaussian(rng, own, days), gaussian(rng, own * kept, days)
        x = np.where(later[:, None], both[1], both[0])
        for t in range(1, days):
            x[t] = memory * x[t - 1] + np.sqrt(1 - memory**2) * x[t]
        values.append(0.8 * x + 0.6 * rng.normal(size=features))
    counts, metadata = counted(rng, [np.vstack(values)])
    return counts, metadata.assign(group=np.where(second, "b", "a"), host=host, day=day)


def reversed_links(seed, samples=400, features=60, turned=3):
    """As `two_groups`, but some of b's links have the other sign, and so cancel."""
    rng = np.random.default_rng([features, turned, seed])
    first = random_network(rng, features)
    truths = first, 2 * without(rng, first, turned) - first
    counts, metadata = counted(rng, [gaussian(rng, truth, samples) for truth in truths])
    ids = counts.columns
    return counts, metadata, [pd.DataFrame(truth, ids, ids) for truth in truths]
