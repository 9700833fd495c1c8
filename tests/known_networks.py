"""Count tables whose direct links are known, and tables that have none."""

import numpy as np
import pandas as pd

PROCESSES = ("lognormal", "hidden", "hurdle", "root", "dynamics")
CONFOUNDERS = ("covariate", "subject", "depth", "habitat", "dominance")


def framed(values):
    samples, features = values.shape
    return pd.DataFrame(
        values,
        [f"s{i:04}" for i in range(samples)],
        [f"f{k:04}" for k in range(features)],
    )


def sequenced(rng, amounts, depth=None):
    if depth is None:
        depth = 6000 * rng.lognormal(0, 0.6, len(amounts))
    shares = amounts / amounts.sum(axis=1, keepdims=True)
    return framed(rng.multinomial(depth.astype(int), shares))


def random_pairs(rng, features):
    """As many distinct pairs as there are features."""
    return tuple(
        rng.permutation(np.transpose(np.triu_indices(features, 1)))[:features].T
    )


def gaussian_network(rng, samples, features):
    """Standard normal values on a random graph, and their partial correlations."""
    weights = np.zeros((features, features))
    sizes = rng.uniform(0.6, 1, features)
    weights[random_pairs(rng, features)] = np.copysign(sizes, rng.normal(size=features))
    weights += weights.T
    partial = weights / (np.linalg.eigvalsh(weights)[-1] + 0.3)
    root = np.linalg.cholesky(np.linalg.inv(np.eye(features) - partial))
    values = rng.normal(size=(samples, features)) @ root.T
    return values / np.linalg.norm(root, axis=1), partial


def equilibria(rng, samples, features):
    """Of one Lotka-Volterra system, in hosts that differ in rates and species."""
    first, second = random_pairs(rng, features)
    signs = np.where(rng.random(features) < 0.35, 1, -1)
    effects = np.zeros((features, features))
    for pair in (first, second), (second, first):
        effects[pair] = signs * rng.uniform(0.1, 0.35, features)
    rates = rng.lognormal(0, 0.4, (samples, features))
    amounts = 0.5 * colonised(rng, rates.shape, 0.5, 1)
    crowding = effects.T - np.eye(features)
    for _ in range(3000):
        amounts *= np.exp(0.03 * (rates + amounts @ crowding))
    return amounts * rng.lognormal(0, 1.2, features), (effects + effects.T) / 2


def colonised(rng, shape, least, most):
    return rng.random(shape) < rng.uniform(least, most, shape[1])


def log_normal(rng, values):
    features = values.shape[1]
    return rng.lognormal(0, 1.8, features) * np.exp(
        values * rng.uniform(1, 2, features)
    )


def known_network(process, seed, samples=300, features=120):
    """Counts of the features in a tenth of the samples, and the true links' strengths.

    lognormal: zeros come from sequencing alone. hidden: the same, with four gradients
    that were not measured. hurdle: the same, with absences that ignore abundance.
    root: the paper's scale, with such absences. dynamics: see `equilibria`.
    """
    rng = np.random.default_rng([PROCESSES.index(process), samples, features, seed])
    if process == "dynamics":
        amounts, truth = equilibria(rng, samples, features)
    else:
        values, truth = gaussian_network(rng, samples, features)
        if process == "hidden":
            values += rng.normal(size=(samples, 4)) @ rng.normal(0, 0.45, (4, features))
        if process == "root":
            amounts = rng.lognormal(0, 0.8, features) * (values + 3.5) ** 2
            amounts *= colonised(rng, values.shape, 0.5, 1)
        else:
            amounts = log_normal(rng, values)
        if process == "hurdle":
            amounts *= colonised(rng, values.shape, 0.35, 0.95)
    counts = sequenced(rng, amounts)
    ids = counts.columns[(counts > 0).mean() >= 0.1]
    return counts[ids], pd.DataFrame(truth, counts.columns, counts.columns).loc[
        ids, ids
    ]


def confounded(confounder, seed, samples=300, features=80):
    """Counts of features that share one thing and no link, metadata, and parameters.

    Under ``dominance``, the last three features take turns to fill most of a sample.
    """
    rng = np.random.default_rng([CONFOUNDERS.index(confounder), samples, seed])
    values, depth = rng.normal(size=(samples, features)), None
    column, parameters = rng.normal(size=samples), {}
    if confounder == "covariate":
        values += np.outer(column, rng.normal(0, 1, features))
        parameters = {"formula": "cause"}
    elif confounder == "subject":
        column = np.arange(samples) % 15
        values += rng.normal(0, 1.2, (15, features))[column]
        parameters = {"subject_column": "cause"}
    amounts = log_normal(rng, values)
    if confounder == "subject":
        amounts *= colonised(rng, (15, features), 0.5, 1)[column]
    elif confounder == "depth":
        depth = 200 + 3000 * rng.lognormal(0, 1.3, samples)
    elif confounder == "habitat":
        home = np.arange(samples) % 3
        amounts *= (home[:, None] == np.arange(features) % 4) | (
            np.arange(features) % 4 == 3
        )
        column, parameters = np.array(list("abc"))[home], {"formula": "cause"}
    elif confounder == "dominance":
        turn = features - 1 - rng.integers(3, size=samples)
        excess = rng.lognormal(1.5, 1, samples)
        amounts[np.arange(samples), turn] = amounts.sum(axis=1) * excess
    counts = sequenced(rng, amounts, depth)
    metadata = pd.DataFrame({"cause": column}, counts.index) if parameters else None
    return counts, metadata, parameters


def average_precision(score, truth):
    """Over the pairs of two square matrices. Tied pairs count as one step."""
    pairs = np.triu_indices(len(truth), 1)
    score, linked = np.asarray(score)[pairs], np.asarray(truth)[pairs] != 0
    _, step, sizes = np.unique(-score, return_inverse=True, return_counts=True)
    hits = np.bincount(step, linked)
    return float(hits @ (hits.cumsum() / sizes.cumsum()) / hits.sum())
