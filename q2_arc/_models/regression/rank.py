"""Choosing the rank during warm-up."""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from q2_arc._posterior.model import Step
from q2_arc._settings import Settings

if TYPE_CHECKING:
    from q2_arc._models.regression.layer import Layer

RANK_SETTINGS = {"abundance": "rank", "occurrence": "occurrence_rank"}
# What ``auto`` means with the paper's priors.
PAPER_RANK = 3
# The shares of the warm-up after which the factors are pruned.
PRUNE_AT = (0.1, 0.2, 0.35, 0.5, 0.7)
# Where ``auto`` starts. On a large table it may add GROWTH factors at a time, up to
# AUTO_MOST, until this share of the warm-up.
AUTO_START, AUTO_MOST, GROWTH, GROW_UNTIL = 32, 64, 16, 0.35
# It does so if all but this many have lasted. Weak factors are slow to take shape, and
# a chain that stopped short of the others would never agree with them.
STRAGGLERS = 4
# A table is large if it has this many samples and features. With fewer, two draws of
# AUTO_START factors overlap by chance.
LARGE = 4 * AUTO_START
# The sweeps between the two draws that are compared.
GAP = 20
# A chain with a given rank starts with this many more, to pass local modes.
EXTRA_START = 3
# ``auto`` keeps factors above this share of the detection limit, and one spare.
ALIVE = 0.5


def largest_rank(samples: int, features: int) -> int:
    return min(samples, features) - 1


def most_rank(samples: int, features: int) -> int:
    """The most that ``auto`` can choose."""
    if min(samples, features) >= LARGE:
        return AUTO_MOST
    return min(AUTO_START, largest_rank(samples, features))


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


def rank_steps(
    rank: int | None, warmup: int, samples: int, features: int
) -> list[Step]:
    """What warm-up does to a layer's factors; a ``rank`` of None is to be learned."""
    steps: list[Step] = []
    for share in PRUNE_AT:
        sweeps = int(share * warmup)
        if rank is None and min(samples, features) >= LARGE and sweeps >= 2 * GAP:
            choose = partial(keep_lasting, grow=share <= GROW_UNTIL)
            steps += [(sweeps - GAP, note), (sweeps, choose)]
        else:
            steps.append((sweeps, partial(prune, rank=rank)))
    return steps


def prune(layer: "Layer", rank: int | None) -> None:
    """Turn the factors to their principal axes, and keep the leading ones.

    A factor's strength is Σ λ² / σ² over the cells. Below √(n d), it cannot be
    told from noise (Baik, Ben Arous and Péché 2005), and the shrinkage prior
    drives it down. This is no Markov move: it belongs in warm-up alone.
    """
    if not layer.regression.rank:
        return
    samples, features = len(layer.factors), len(layer.loadings)
    factors, loadings = _standardised(layer)
    weighted = loadings * np.sqrt(layer.information())[:, None]
    _, singular, axes = np.linalg.svd(weighted, full_matrices=False)
    if rank is None:
        rank = 1 + int(np.sum(singular**2 > ALIVE * math.sqrt(samples * features)))
    turn = axes[:rank].T
    layer.reset(factors @ turn, loadings @ turn, layer.coefficients)


def note(layer: "Layer") -> None:
    """Remember the loadings, for `keep_lasting`."""
    layer.noted = _standardised(layer)[1]


def keep_lasting(layer: "Layer", grow: bool) -> None:
    """As `prune`, by the strength that the factors share with those noted earlier.

    On a large table the prior takes thousands of sweeps to drive a false factor down,
    and meanwhile it lies about the limit of detection. But it keeps no direction.
    If nearly all have lasted, there may be more, and the layer may ``grow``.
    """
    (factors, loadings), earlier = _standardised(layer), layer.noted
    (samples, rank), features = factors.shape, len(loadings)
    turn, shared, _ = np.linalg.svd((loadings.T * layer.fitted_information()) @ earlier)
    lasting = int(np.sum(shared > ALIVE * math.sqrt(samples * features)))
    factors, loadings = (part @ turn[:, : lasting + 1] for part in (factors, loadings))
    if grow and lasting >= max(rank, AUTO_START) - STRAGGLERS:
        more = min(rank + GROWTH, AUTO_MOST) - factors.shape[1]
        scale = layer.prior.scale[:, None]
        spread = 0.5 * scale * np.sqrt(np.mean((loadings[:, -1:] / scale) ** 2))
        factors = np.hstack([factors, layer.rng.standard_normal((samples, more))])
        loadings = np.hstack([loadings, layer.rng.normal(0, spread, (features, more))])
    layer.reset(factors, loadings, layer.coefficients)
    layer.noted = np.empty((0, 0))


def _standardised(layer: "Layer") -> tuple[np.ndarray, np.ndarray]:
    """Uncorrelated factors of unit size, and the loadings that go with them."""
    basis, triangle = np.linalg.qr(layer.factors)
    root = math.sqrt(len(basis))
    return root * basis, layer.loadings @ triangle.T / root
