"""Two count tables of the same samples, whose depths vary apart."""

import numpy as np

from tests.known_networks import framed, gaussian_network, log_normal, sequenced
from tests.study.inputs import sequence

PROCESSES = ("unrelated", "uneven", "shallow", "blooms", "gradients", "networks")
# Those in which the features of one table are related to each other.
STRUCTURED = ("gradients", "networks")
# The IDs interleave, as hashes do.
LINK = ("f0000a", "f0000b")


def two_tables(process="unrelated", seed=0, samples=100, features=20, link=0.0):
    """Independent tables, but for ``LINK``, whose logs have the correlation ``link``.

    unrelated: log-normal features, with a fifth of the cells absent, at about 20,000
    reads. uneven: the first has three times the features, and the second a third.
    shallow: zeros come from sequencing about 500 reads. blooms: in the second, three
    features take turns to fill most of a sample. gradients: each table has three of
    its own. networks: each has a sparse graph of its own.
    """
    rng = np.random.default_rng([PROCESSES.index(process), samples, seed])
    widths = (3 * features, features // 3) if process == "uneven" else (features,) * 2
    shared, tables = rng.normal(size=samples), []
    for letter, width in zip("ab", widths, strict=True):
        logs = rng.normal(size=(samples, width))
        if process == "networks":
            logs = gaussian_network(rng, samples, width)[0]
        if process == "gradients":
            logs = 0.7 * logs + rng.normal(size=(samples, 3)) @ rng.normal(
                0, 0.45, (3, width)
            )
        logs[:, 0] = link**0.5 * shared + (1 - link) ** 0.5 * logs[:, 0]
        if process == "shallow":
            amounts = log_normal(rng, logs)
            amounts[:, 0] = np.exp(1 + 1.5 * logs[:, 0])
            counts = sequenced(rng, amounts, 500 * rng.lognormal(0, 0.6, samples))
        else:
            amounts = np.exp(rng.normal(size=width) + logs)
            amounts[:, 2:] *= rng.random((samples, width - 2)) < 0.8
            if process == "blooms" and letter == "b":
                turn = np.arange(samples), width - 1 - rng.integers(3, size=samples)
                amounts[turn] = amounts.sum(axis=1) * rng.lognormal(1.5, 1, samples)
            counts = framed(sequence(rng, amounts))
        tables.append(counts.add_suffix(letter))
    return tables


def edges_of(network):
    """The linked pairs, and those of them that are between the tables."""
    pairs = set(zip(network.edges["source"], network.edges["target"], strict=True))
    return pairs, {(a, b) for a, b in pairs if a[-1] != b[-1]}
