import copy
from unittest.mock import patch

import numpy as np
import pytest
from scipy import stats

from q2_arc._models.arc.abundance import tilt as _tilt
from q2_arc._models.arc.abundance.radius import LOAD_ERROR
from tests.models.planting import Fault, trials
from tests.models.wide import RANK, SAMPLES, SIZE, Dense, assert_close, wide

pytestmark = pytest.mark.slow

FREE = np.arange(SIZE) != RANK


def last_table(layer):
    """Its number, and masks of its libraries and its features."""
    last = layer.cells.tables.count - 1
    libraries = np.arange(len(layer.radius)) // SAMPLES == last
    return last, libraries, layer.cells.tables.of == last


def tilted(layer, dense, t):
    moved, (_, libraries, features) = copy.copy(dense), last_table(layer)
    moved.r = dense.r * np.exp(libraries * (dense.z @ t))
    moved.theta = dense.theta + np.outer(features * dense.theta[:, RANK], t)
    return moved


def log_density(layer, dense):
    """Of log r and θ. With ξ integrated out, a sample's residuals are Student's."""
    squares, m, nu = (
        dense.products()[-1],
        dense.present.sum(axis=1),
        layer.noise.dof.repeat(SAMPLES),
    )
    cost = squares if np.isinf(nu[0]) else (nu + m) * np.log(nu + squares)
    result = m @ np.log(dense.r) - cost.sum() / 2 + dense.log_prior(dense.theta)
    if layer.load:
        errors = np.log(dense.r[:SAMPLES]) - layer.load.log_radius()
        result += np.nansum(stats.norm.logpdf(errors, 0, LOAD_ERROR))
    return result


def proposal(layer, dense):
    """The mean and precision of t that the move would take from this state."""
    regression = copy.deepcopy(layer.regression)
    regression.theta[:, :SIZE], width = dense.theta, regression.theta.shape[1]
    prior, system = np.empty((2, width)), np.empty((width, width))
    last, own, features = last_table(layer)
    regression.precision[~features] = 0
    _tilt.prior_quadratic(regression, RANK, prior)
    misfit = np.log(dense.r) - layer._measured()
    products = np.array(list(map(tuple, dense.products().T)), layer.products.dtype)
    given = (layer.cells.per_sample[own], products[own], layer.noise.dof[last])
    _tilt._newton_system(
        np.zeros(width), regression, *given, misfit[own], prior, system
    )
    root = np.triu(system[:SIZE, :SIZE])[FREE][:, FREE]
    return np.linalg.solve(root, system[:SIZE, SIZE][FREE]), root


def log_chance(t, mean, root):
    return (
        stats.norm.logpdf(root @ (t[FREE] - mean)).sum() + np.log(np.diag(root)).sum()
    )


@trials(
    ["paper", "adaptive subjects load tables", "adaptive subjects load"],
    Fault(_tilt._newton_system, "counts[i] * s", "(counts[i] - 1) * s"),
    Fault(_tilt._newton_system, "density -= 0.5 * ((", "density -= 0.55 * (("),
    Fault(_tilt._residuals, "ec + more * xc - s * cc", "ec + more * xc"),
    Fault(_tilt.tilt_radii, "products[i]['ee'] =", "_ ="),
    Fault(_tilt.tilt_radii, "odds -= 0.5 * noise", "odds -= 0.45 * noise"),
    compiled=False,
)
def test_the_tilt_is_accepted_by_the_odds_of_the_whole_posterior(trial):
    layer = wide("abundance", trial.options)
    dense, stream = Dense(layer), layer.stream.copy()
    layer.products[:] = list(map(tuple, dense.products().T))
    assert np.isfinite(layer.noise.dof).all() == layer.prior.adaptive
    with trial.running():
        (mean, root), t = proposal(layer, dense), np.zeros(SIZE)
        t[FREE] = mean + np.linalg.solve(root, dense.stream.normal(SIZE - 1))
        moved = tilted(layer, dense, t)
        odds = log_density(layer, moved) + log_chance(-t, *proposal(layer, moved))
        odds -= log_density(layer, dense) + log_chance(t, mean, root)
        for margin, expected in ((-1e-6, dense), (1e-6, moved)):
            layer.stream[:] = stream
            with patch.object(_tilt, "exponential", return_value=margin - odds):
                assert layer.tilt(last_table(layer)[0]) == (expected is moved)
            assert_close(layer.radius, expected.r)
            assert_close(layer.regression.theta[:, :SIZE], expected.theta)
            assert_close(layer.products["ee"], expected.products()[-1])
