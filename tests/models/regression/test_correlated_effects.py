import numpy as np
import pytest
from scipy import stats

from q2_arc._models.regression import correlated_effects as _correlated
from q2_arc._models.regression.priors import EFFECT_SHAPE
from q2_arc._numerics.runtime.threads import Crew
from tests.models.planting import Fault, trials
from tests.models.wide import (
    RANK,
    SAMPLES,
    SIZE,
    Dense,
    assert_close,
    gamma_of,
    gaussian,
    wide,
)

pytestmark = pytest.mark.slow


@trials(
    ["adaptive"],
    Fault(_correlated._stack, "np.sqrt(precision[column])", "precision[column]"),
    Fault(_correlated._unstack, "scores, 1.0, design", "scores, 0.9, design"),
)
def test_the_stacked_rows_are_the_factors_over_the_standardised_slopes(trial):
    layer = wide("occurrence", trial.options)
    correlated, dense = layer.correlated, Dense(layer)
    slopes = correlated.slopes[:, :SIZE].copy()
    below = slopes * correlated.precision[:, None] ** 0.5
    with trial.running():
        rows = correlated.stack(layer.regression)[:, :SIZE]
        assert_close(rows, np.vstack([dense.z - layer.design @ slopes, below]))
        correlated.unstack(layer.regression)
        assert_close(Dense(layer).z, dense.z)
        assert_close(correlated.slopes[:, :SIZE], slopes)


@trials(
    ["adaptive", "adaptive subjects"],
    Fault(_correlated._draw_slopes, "design.T, scores", "design[1:].T, scores[1:]"),
    Fault(_correlated._draw_slopes, "1.0 / between[j]", "1.1 / between[j]"),
    Fault(_correlated._draw_precision, "max(column - 1, 0)", "column"),
)
def test_the_slopes_and_their_variances(trial):
    layer = wide("occurrence", trial.options)
    correlated, dense, design = layer.correlated, Dense(layer), layer.design
    slopes, precision = correlated.slopes[:, :SIZE].copy(), correlated.precision.copy()
    for j in range(RANK):
        weighted = design.T @ dense.factor_precision(j)
        system, normals = weighted @ design, dense.stream.normal(len(slopes))
        system += np.diag(precision)
        slopes[:, j] = gaussian(system, weighted @ dense.z[:, j], normals)
    for row, entries in enumerate(slopes):
        free = np.append(entries[:RANK], entries[RANK + 1 : RANK + row])
        shape, rate = gamma_of(
            lambda x, free=free: (
                stats.norm.logpdf(free, 0, x**-0.5).sum()
                + (EFFECT_SHAPE - 1) * np.log(x)
            )
        )
        variance = rate / dense.stream.gamma(shape)
        if _correlated.LEAST_SHARE / SAMPLES < variance < _correlated.MOST_VARIANCE:
            precision[row] = 1 / variance
    with trial.running():
        correlated.update(layer.stream, layer.regression, dense.kappa)
        assert_close(correlated.slopes[:, :SIZE], slopes)
        assert_close(correlated.precision, precision)
        assert_close(layer.regression.factor_means, design @ slopes[:, :RANK])


@pytest.mark.parametrize("name", ["abundance", "occurrence"])
def test_the_factors_cannot_stand_in_for_the_intercepts_of_abundance(name):
    layer, seen = wide(name, "adaptive"), []
    for _ in range(10):
        layer.sweep(Crew())
        seen.append(1 / layer.correlated.precision)
    held = np.isclose(seen, 0.25 / SAMPLES, rtol=1e-12, atol=0).all(axis=0)
    assert np.flatnonzero(held).tolist() == ([0] if name == "abundance" else [])
