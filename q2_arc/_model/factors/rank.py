"""Choosing the rank during warm-up."""

import math
from typing import TYPE_CHECKING

import numpy as np

from q2_arc._settings import Settings

if TYPE_CHECKING:
    from q2_arc._model.factors.layer import Layer

RANK_SETTINGS = {"abundance": "rank", "occurrence": "occurrence_rank"}
# What ``auto`` means with the paper's priors.
PAPER_RANK = 3
# The shares of the warm-up after which the factors are pruned.
PRUNE_AT = (0.1, 0.2, 0.35, 0.5, 0.7)
# Where ``auto`` starts, and so the most that it can choose.
AUTO_START = 32
# A chain with a given rank starts with this many more, to pass local modes.
EXTRA_START = 3
# ``auto`` keeps factors above this share of the detection limit, and one spare.
ALIVE = 0.5


def largest_rank(samples: int, features: int) -> int:
    return min(samples, features) - 1


def check_rank(name: str, rank: int | str, samples: int, features: int) -> None:
    largest = largest_rank(samples, features)
    if not isinstance(rank, str) and rank > largest:
        raise ValueError(
            f"{name} is {rank}, but the {samples} samples and {features} features "
            f"left after filtering allow at most {largest}. Lower it, or use auto."
        )


def fixed_rank(
    settings: Settings, layer: str, samples: int, features: int
) -> int | None:
    """A layer's rank, or None if it is to be learned."""
    rank = getattr(settings, RANK_SETTINGS[layer])
    if isinstance(rank, int):
        return rank
    if settings.prior == "paper":
        return min(PAPER_RANK, largest_rank(samples, features))
    return None


def starting_rank(rank: int | None, samples: int, features: int) -> int:
    """The rank to start from; a ``rank`` of None is to be learned."""
    wanted = AUTO_START if rank is None else rank + EXTRA_START if rank else 0
    return min(wanted, largest_rank(samples, features))


def prune(layer: "Layer", rank: int | None) -> None:
    """Turn the factors to their principal axes, and keep the leading ones.

    A factor's strength is Σ λ² / σ² over the cells. Below √(n d), it cannot be
    told from noise (Baik, Ben Arous and Péché 2005), and the shrinkage prior
    drives it down. This is no Markov move: it belongs in warm-up alone.
    """
    if not layer.regression.rank:
        return
    samples, features = len(layer.factors), len(layer.loadings)
    basis, triangle = np.linalg.qr(layer.factors)
    loadings = layer.loadings @ triangle.T / math.sqrt(samples)
    weighted = loadings * np.sqrt(layer.information())[:, None]
    _, singular, axes = np.linalg.svd(weighted, full_matrices=False)
    if rank is None:
        rank = 1 + int(np.sum(singular**2 > ALIVE * math.sqrt(samples * features)))
    turn = axes[:rank].T
    layer.reset(math.sqrt(samples) * basis @ turn, loadings @ turn, layer.coefficients)
