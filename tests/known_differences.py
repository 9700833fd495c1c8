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


def two_groups(
    seed, sizes=(400, 400), features=60, removed=15, process="lognormal", changes=()
):
    """Counts, metadata, and each group's partial correlations. b lacks some edges."""
    rng = np.random.default_rng([PROCESSES.index(process), features, removed, seed])
    first = random_network(rng, features)
    truths = first, without(rng, first, removed)
    values = [gaussian(rng, *given) for given in zip(truths, sizes, strict=True)]
    counts, metadata = counted(rng, values, process, changes)
    ids = counts.columns
    return counts, metadata, [pd.DataFrame(truth, ids, ids) for truth in truths]
