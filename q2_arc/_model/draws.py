"""What a chain keeps."""

import math
from dataclasses import dataclass

import numpy as np

LAYERS = ("abundance", "occurrence")
# The variance of a cell's own noise in the occurrence layer.
LINK_VARIANCE = {"probit": 1.0, "logit": math.pi**2 / 3}
_MOST_SNAPSHOTS = 50


def snapshot_stride(draws: int) -> int:
    """How many kept draws there are to each snapshot."""
    return -(-draws // _MOST_SNAPSHOTS)


@dataclass(frozen=True)
class LayerDraws:
    """The T kept draws of one layer of one chain, in single precision.

    Abundance draws are rescaled so that the mean radius is the square root of
    the mean number of features present. What grows with both the samples and
    the rank is kept for K ≤ T evenly spaced draws only, the snapshots.

    Attributes
    ----------
    thin : int
        Sweeps between kept draws.
    coefficients : (T, d, p) array
        (β, δ) or (α, γ), for the columns of the layer's design.
    loadings : (T, d, q) array
        Λ or Ω. Chains may differ in q, and draws in rotation.
    snapshots : (K,) integer array
        Which draws the snapshots belong to.
    factors : (K, n, q) array
        f or o, without the part that a subject's samples share.
    uniqueness : (T, d) array, abundance only
        σ².
    radius : (T, n) array, abundance only
        r.
    subject_effects : (K, S, d) array, with subjects only
        The whole random intercept of each subject and feature.
    subject_variance : (T, d) array, with subjects only
        The variance of a new subject's intercept.
    detection : (T, d, 2) array, occurrence with detection only
        (a, b): a present feature is seen with log odds
        a + b log(depth / median depth).
    """

    thin: int
    coefficients: np.ndarray
    loadings: np.ndarray
    snapshots: np.ndarray
    factors: np.ndarray
    uniqueness: np.ndarray | None = None
    radius: np.ndarray | None = None
    subject_effects: np.ndarray | None = None
    subject_variance: np.ndarray | None = None
    detection: np.ndarray | None = None

    @property
    def rank(self) -> int:
        return self.loadings.shape[2]


@dataclass(frozen=True)
class Chain:
    """Both layers of one chain. The seed and the number key its random streams."""

    seed: int
    number: int
    layers: dict[str, LayerDraws]
