"""Fits and correlations built around known values, without the sampler."""

import dataclasses

import numpy as np
import pandas as pd
from scipy import sparse

from q2_arc._models.arc.model import ARC
from q2_arc._posterior.draws import Chain, LayerDraws
from q2_arc._posterior.fit import Fit
from q2_arc._records.correlation import Correlation
from q2_arc._settings import Settings
from q2_arc._study.study import Design, Study


@dataclasses.dataclass
class Truth:
    coefficients: np.ndarray
    loadings: np.ndarray
    factors: np.ndarray
    noise: np.ndarray


def build_fit(samples=60, features=12, rank=2, draws=40, chains=2, jitter=0.05):
    """A fit of ``age`` (in days) and depth, and each layer's ``Truth``.

    The draws scatter by ``jitter`` around the truth, each under a rotation of its
    own, and chain c has c spare factors. Features differ a hundredfold in scale,
    and the first is present in every sample.
    """
    rng = np.random.default_rng(1)
    age, depth = rng.normal(400, 90, samples), rng.integers(900, 9000, samples)
    raw = np.column_stack([age, np.log(depth)])
    to_user = np.diag([1, *(1 / raw.std(axis=0))])
    to_user[0, 1:] = -raw.mean(axis=0) / raw.std(axis=0)
    design = Design(
        matrix=np.column_stack([np.ones(samples), raw]) @ to_user,
        roles=("intercept", "covariate", "depth"),
        names=("Intercept", "age", "log(depth)"),
        to_user=to_user,
    )
    truths, latent = {}, {}
    for layer, scale, intercept in [
        ("abundance", np.geomspace(0.01, 1, features), 8),
        ("occurrence", np.ones(features), 0.5),
    ]:
        coefficients = rng.normal([intercept, 0, 0], 0.4, (features, 3))
        truth = truths[layer] = Truth(
            coefficients * scale[:, None],
            rng.normal(0, 0.7, (features, rank)) * scale[:, None],
            rng.normal(size=(samples, rank)),
            scale,
        )
        latent[layer] = (
            design.matrix @ truth.coefficients.T
            + truth.factors @ truth.loadings.T
            + rng.normal(0, scale, (samples, features))
        )
    present = latent["occurrence"] > 0
    present[:, 0] = True
    squares = latent["abundance"] ** 2 * present
    study = Study(
        sample_ids=tuple(f"s{i:04}" for i in range(samples)),
        feature_ids=tuple(f"f{k:04}" for k in range(features)),
        proportions=sparse.csr_matrix(squares / squares.sum(axis=1, keepdims=True)),
        designs=dict.fromkeys(truths, design),
        depth=depth.astype(float),
    )
    radius = np.sqrt(squares.sum(axis=1))
    built = []
    for number in range(chains):
        layers = {
            layer: _layer_draws(truth, rank and rank + number, draws, jitter, rng)
            for layer, truth in truths.items()
        }
        layers["abundance"] = dataclasses.replace(
            layers["abundance"],
            uniqueness=_scatter(truths["abundance"].noise ** 2, draws, jitter, rng),
            radius=_scatter(radius, draws, jitter, rng),
        )
        built.append(Chain(seed=1, number=number, layers=layers))
    settings = Settings(formula="age", chains=chains, draws=draws, random_seed=1)
    return Fit(ARC, study, settings, tuple(built)), truths


def _scatter(values, draws, jitter, rng):
    return (values * rng.lognormal(0, jitter, (draws, len(values)))).astype("f4")


def _layer_draws(truth, rank, draws, jitter, rng):
    def near(values):
        errors = rng.normal(0, jitter, (draws, *values.shape))
        return values + errors * truth.noise[:, None]

    rotations = np.linalg.qr(rng.normal(size=(draws, rank, rank)))[0] if rank else None
    spare = [(0, 0), (0, rank - truth.loadings.shape[1])]
    snapshots = np.arange(0, draws, max(1, draws // 20))
    loadings = near(np.pad(truth.loadings, spare))
    factors = np.tile(np.pad(truth.factors, spare), (len(snapshots), 1, 1))
    if rank:
        loadings, factors = loadings @ rotations, factors @ rotations[snapshots]
    return LayerDraws(
        thin=1,
        coefficients=near(truth.coefficients).astype("f4"),
        loadings=loadings.astype("f4"),
        snapshots=snapshots,
        factors=factors.astype("f4"),
    )


def with_study(fit, **changes):
    return dataclasses.replace(fit, study=dataclasses.replace(fit.study, **changes))


def build_correlation(mean, lfsr=0.0, ids=None, **fields):
    """A ``Correlation`` with these estimates, and intervals 0.2 wide."""
    ids = ids or [f"f{k:04}" for k in range(len(mean))]

    def frame(values):
        return pd.DataFrame(np.broadcast_to(values, np.shape(mean)), ids, ids)

    mean = np.asarray(mean, float)
    return Correlation(
        **{"kind": "abundance", **fields},
        mean=frame(mean),
        lower=frame(np.maximum(mean - 0.1, -1)),
        upper=frame(np.minimum(mean + 0.1, 1)),
        lfsr=frame(lfsr),
    )


def factor_correlation(features, rank=3, seed=0):
    """A random correlation matrix of low rank plus noise."""
    loadings = np.random.default_rng(seed).normal(0, 0.7, (features, rank))
    covariance = loadings @ loadings.T + np.eye(features)
    deviation = np.sqrt(np.diag(covariance))
    return covariance / np.outer(deviation, deviation)
