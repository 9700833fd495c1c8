"""Draw a table from the model, as in section 6 of the paper."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from q2_arc._records.correlation import Correlation

#: The mean occurrence intercept, μ_α, of each sparsity.
SPARSITIES = {"low": 0.70, "moderate": -0.15, "high": -0.95}
DEPENDENCES = ("unstructured", "block")

_RANK, _OCCURRENCE_RANK, _BASIS_SIZE, _BASIS_WIDTH = 3, 2, 5, 0.25
_PROTOTYPES = np.vstack([np.sqrt(_RANK) * np.eye(_RANK), -np.ones(_RANK)])


@dataclass(frozen=True)
class Simulation:
    """A simulated study and the truth behind it.

    Attributes
    ----------
    table : DataFrame
        The compositions u, samples × features.
    covariates : DataFrame
        The covariates ``x1`` and ``x2``, the location ``east`` and ``north``, and
        the standardised basis ``h1`` to ``h5`` that the data were drawn with.
    truth : Correlation
        The latent correlation R.
    probability : DataFrame
        The chance ρ that each cell is active, samples × features.
    """

    table: pd.DataFrame
    covariates: pd.DataFrame
    truth: Correlation
    probability: pd.DataFrame


def simulate(
    samples: int = 350,
    features: int = 100,
    sparsity: str = "moderate",
    dependence: str = "unstructured",
    random_seed: int | None = None,
) -> Simulation:
    """Simulate compositions with exact zeros and a known latent correlation.

    Notes
    -----
    The paper states the occurrence intercepts, the uniquenesses, the abundance
    loadings and the rule that a sample with fewer than two active features gets
    its two likeliest ones. The rest is our choice:

    - two standard normal covariates, and locations uniform on the unit square;
    - five Gaussian basis functions of width 0.25, centred on sampled locations;
    - occurrence: rank 2, with slopes N(0, 0.4²), basis coefficients N(0, 0.2²)
      and loadings N(0, 0.5²);
    - abundance: intercepts N(3, 0.25²), slopes N(0, 0.35²) and basis
      coefficients N(0, 0.15²). Squaring folds the few negative latent values;
    - the block prototypes are √3 times each axis, and −(1, 1, 1), over four runs
      of consecutive features. So the first three blocks are unrelated to each
      other, and the fourth is opposed to them all.
    """
    _check(samples, features, sparsity, dependence)
    rng = np.random.default_rng(random_seed)
    covariates = _covariates(samples, rng)
    design = covariates.drop(columns=["east", "north"]).to_numpy()

    def effects(slope: float, basis: float) -> np.ndarray:
        scales = np.repeat([slope, basis], [2, _BASIS_SIZE])
        return design @ rng.normal(0, scales, (features, len(scales))).T

    def factors(loadings: np.ndarray) -> np.ndarray:
        return rng.standard_normal((samples, loadings.shape[1])) @ loadings.T

    probability = ndtr(
        rng.normal(SPARSITIES[sparsity], 0.35, features)
        + effects(0.4, 0.2)
        + factors(rng.normal(0, 0.5, (features, _OCCURRENCE_RANK)))
    )
    active = rng.random(probability.shape) < probability
    short = np.flatnonzero(active.sum(axis=1) < 2)
    active[short[:, None], np.argsort(probability[short])[:, -2:]] = True

    loadings = _loadings(features, dependence, rng)
    uniqueness = rng.uniform(0.035, 0.060, features)
    latent = rng.normal(3, 0.25, features) + effects(0.35, 0.15) + factors(loadings)
    squares = active * rng.normal(latent, np.sqrt(uniqueness)) ** 2

    feature_ids = padded_ids("F", features)
    return Simulation(
        pd.DataFrame(
            squares / squares.sum(axis=1, keepdims=True), covariates.index, feature_ids
        ),
        covariates,
        _truth(loadings @ loadings.T + np.diag(uniqueness), feature_ids),
        pd.DataFrame(probability, covariates.index, feature_ids),
    )


def padded_ids(prefix: str, number: int) -> list[str]:
    """IDs whose sort order is their order."""
    return [f"{prefix}{i + 1:0{len(str(number))}}" for i in range(number)]


def _check(samples: int, features: int, sparsity: str, dependence: str) -> None:
    for name, size, least in [
        ("samples", samples, _BASIS_SIZE),
        ("features", features, 3),
    ]:
        if size < least:
            raise ValueError(f"{name} must be {least} or more, not {size!r}.")
    for name, choice, choices in [
        ("sparsity", sparsity, tuple(SPARSITIES)),
        ("dependence", dependence, DEPENDENCES),
    ]:
        if choice not in choices:
            raise ValueError(f"{name} must be one of {choices}, not {choice!r}.")


def _covariates(samples: int, rng: np.random.Generator) -> pd.DataFrame:
    locations = rng.random((samples, 2))
    knots = rng.choice(locations, _BASIS_SIZE, replace=False)
    basis = np.exp(-cdist(locations, knots, "sqeuclidean") / (2 * _BASIS_WIDTH**2))
    basis = (basis - basis.mean(axis=0)) / basis.std(axis=0)
    return pd.DataFrame(
        np.hstack([rng.standard_normal((samples, 2)), locations, basis]),
        pd.Index(padded_ids("S", samples), name="sample-id"),
        ["x1", "x2", "east", "north", *padded_ids("h", _BASIS_SIZE)],
    )


def _loadings(features: int, dependence: str, rng: np.random.Generator) -> np.ndarray:
    noise = rng.standard_normal((features, _RANK))
    if dependence == "block":
        blocks = np.arange(features) * len(_PROTOTYPES) // features
        return 0.70 * _PROTOTYPES[blocks] + 0.08 * noise
    return 0.45 * np.sqrt(_RANK) * noise / np.linalg.norm(noise, axis=1, keepdims=True)


def _truth(covariance: np.ndarray, ids: list[str]) -> Correlation:
    deviation = np.sqrt(np.diag(covariance))
    values = covariance / np.outer(deviation, deviation)
    np.fill_diagonal(values, 1)
    exact = pd.DataFrame(values, ids, ids)
    certain = pd.DataFrame(0.0, ids, ids)
    return Correlation(
        kind="abundance", mean=exact, lower=exact, upper=exact, lfsr=certain
    )
