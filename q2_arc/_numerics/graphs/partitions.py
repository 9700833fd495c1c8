"""Partitions of the same items, each given as every item's number from 0."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

_ROUNDS = 10


def lies_within(inner: np.ndarray, outer: np.ndarray) -> bool:
    """Whether no part of ``inner`` is split between parts of ``outer``."""
    return bool((enclosing(inner, outer)[inner] == outer).all())


def enclosing(inner: np.ndarray, outer: np.ndarray) -> np.ndarray:
    """The part of ``outer`` that holds each part of ``inner``."""
    result = np.zeros(inner.max() + 1, np.int64)
    result[inner] = outer
    return result


def join(partitions: Sequence[np.ndarray]) -> np.ndarray:
    """The finest partition that they all lie within."""
    items = np.arange(len(partitions[0]))
    firsts = [np.unique(p, return_index=True)[1][p] for p in partitions]
    ties = np.tile(items, len(firsts)), np.concatenate(firsts)
    graph = sparse.coo_matrix((np.ones(len(ties[0])), ties), (len(items),) * 2)
    return connected_components(graph, directed=False)[1].astype(np.int64)


def group_means(
    partitions: Sequence[np.ndarray], values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A mean for each part of each partition, end to end, and what they leave.

    The coarsest takes its means first. Crossed ones are fitted in turn, a few times.
    """
    means = [np.zeros((p.max() + 1, *values.shape[1:])) for p in partitions]
    order = sorted(range(len(means)), key=lambda r: len(means[r]))
    for r in order * (_ROUNDS if len(order) > 1 else 1):
        step = np.zeros_like(means[r])
        np.add.at(step, partitions[r], values)
        step = (step.T / np.bincount(partitions[r])).T
        means[r] += step
        values = values - step[partitions[r]]
    return np.concatenate(means), values
