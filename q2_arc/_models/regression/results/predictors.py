"""The latent mean of the fitted samples, and its parts, from kept draws."""

from collections.abc import Iterator

import numpy as np

from q2_arc._models.regression.kept import LINK_VARIANCE
from q2_arc._posterior.draws import LayerDraws
from q2_arc._posterior.fit import Fit


def coefficients(fit: Fit, design: str) -> list[np.ndarray]:
    """Each chain's (T, d, p) effects on ``abundance`` or on ``occurrence``."""
    if design in fit.model.layers:
        return [draws.coefficients for draws in fit.layer(design)]
    name = "coefficients" if design == "abundance" else f"{design}_coefficients"
    return [draws.arrays[name] for draws in fit.layer(fit.model.layers[0])]


def residual_variance(fit: Fit, draws: LayerDraws) -> np.ndarray:
    """The (T, d) variance of each cell's own noise: σ², or the link's."""
    if draws.uniqueness is not None:
        return draws.uniqueness
    variance = LINK_VARIANCE[fit.settings.link]
    return np.full(draws.loadings.shape[:2], variance, np.float32)


def expected(fit: Fit, name: str, draws: LayerDraws) -> np.ndarray:
    """The (n, d) posterior mean of η, without the samples' own factors."""
    design = fit.study.designs[name].matrix.astype(np.float32)
    mean = design @ draws.coefficients.mean(axis=0).T
    if draws.subject_effects is not None:
        mean += sum(intercepts(fit, draws.subject_effects.mean(axis=0)))
    return mean


def linear_predictor(
    fit: Fit, name: str, draws: LayerDraws, snapshot: int, samples: slice = slice(None)
) -> np.ndarray:
    """The (samples, d) latent mean in one snapshot, with factors and subjects."""
    draw = draws.snapshots[snapshot]
    design = fit.study.designs[name].matrix[samples].astype(np.float32)
    mean = design @ draws.coefficients[draw].T
    mean += draws.factors[snapshot, samples] @ draws.loadings[draw].T
    if draws.subject_effects is not None:
        mean += sum(intercepts(fit, draws.subject_effects[snapshot], samples))
    return mean


def intercepts(
    fit: Fit, effects: np.ndarray, samples: slice = slice(None)
) -> Iterator[np.ndarray]:
    """For each grouping, the samples' rows of the (levels, d) ``effects``."""
    for first, levels in zip(fit.study.first_levels, fit.study.levels, strict=True):
        yield effects[first + levels[samples]]
