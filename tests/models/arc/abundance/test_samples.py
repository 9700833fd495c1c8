import numpy as np
import pytest

from q2_arc._models.arc.abundance import samples as _samples
from q2_arc._models.arc.abundance.layer import MOMENTUM
from q2_arc._models.arc.abundance.libraries import update_libraries
from q2_arc._models.arc.abundance.radius import draw_radius, step_measured_radius
from q2_arc._models.arc.abundance.samples import Libraries, update_sample_batches
from q2_arc._models.regression.intercepts import intercepts
from q2_arc._numerics.runtime.threads import Crew
from tests.models.dense import assert_density, assert_gaussian, repeated, simulated
from tests.models.joint import PRESENT, SAMPLES
from tests.models.planting import Fault, trials
from tests.models.wide import (
    RANK,
    SINGLE,
    Dense,
    assert_close,
    factors_given,
    gaussian,
    wide,
)

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("options", [(), ("subjects",)])
@pytest.mark.parametrize(("i", "single"), [(0, True), (7, True), (7, False)])
def test_radius_and_factors_match_the_dense_conditionals(options, i, single):
    simulator = simulated("abundance", *options)
    layer, regression, cells = simulator.layer, simulator.regression, PRESENT[i]
    inverse_spread, products = layer.noise.uniqueness**-0.5, layer.products
    whitened = regression.theta * inverse_spread[:, None]
    weights, unmeasured = np.linspace(0.5, 2, SAMPLES), np.full(SAMPLES, np.nan)
    by_library = weights, layer.radius, unmeasured, products
    given = Libraries(layer.cells.by_row, inverse_spread, *by_library, 0.0)

    def update():
        due = np.ones(SAMPLES, bool)
        if single:
            rows = whitened.astype(np.float32)
            update_sample_batches(0, 1, regression, rows, given, due)
            assert not due[i]
        else:
            update_libraries(i, i + 1, regression, whitened, given, due)
        return [layer.radius[i], *layer.factors[i]]

    draws = repeated(update, layer.radius, regression.scores)
    radius, factors = draws[:, 0], draws[:, 1:]

    y, loadings = simulator.directions[i, cells], layer.loadings[cells]
    noise = layer.noise.uniqueness[cells] / weights[i]
    fixed = simulator.mean()[i, cells] - loadings @ layer.factors[i]
    prior = regression.factor_means[i]
    solved = np.linalg.solve(loadings @ loadings.T + np.diag(noise), y)
    a, b = solved @ y, solved @ (fixed + loadings @ prior)
    assert_density(radius, lambda r: (len(y) - 1) * np.log(r) - a * r**2 / 2 + b * r)
    linear = (np.outer(radius, y) - fixed) / noise @ loadings + prior
    assert_gaussian(factors, np.eye(2) + loadings.T / noise @ loadings, linear)

    x, c = radius[-1] * y, layer.coefficients[cells, 0]
    e = x - fixed - loadings @ factors[-1]
    pairs = [(x, x), (x, e), (x, c), (e, c), (c, c), (e, e)]
    expected = [u @ (v / layer.noise.uniqueness[cells]) for u, v in pairs]
    np.testing.assert_allclose(
        products[i].tolist(), expected, rtol=SINGLE if single else 1e-6
    )


@trials(
    ["paper", "adaptive subjects groups load"],
    Fault(intercepts, "own + offset", "own + 0.9 * offset"),
    Fault(_samples.update_radius, ".pointers[i])", ".pointers[i] - 1)"),
    Fault(_samples.update_radius, "math.isnan(measured)", "True"),
    Fault(_samples._pose, " - regression.factor_means[i, j]", ""),
    Fault(_samples._draw, "rest * old - pull", "rest * old"),
    Fault(_samples._update_batch, "1.0, growth, v", "0.9, growth, v"),
    Fault(_samples._fill, "2.0 * ye + growth * yy", "2.0 * ye"),
    Fault(_samples._fill, " + growth * yc", ""),
)
def test_every_sample_of_a_wide_layer(trial):
    layer = wide("abundance", trial.options)
    with trial.running():
        assert_update(layer, SINGLE)


@pytest.mark.parametrize("trouble", ["collinear", "exact"])
def test_what_single_precision_would_spoil_is_drawn_in_double(trouble):
    layer = wide("abundance", "paper")
    if trouble == "collinear":
        layer.loadings[:, :2] = 100 * layer.loadings[:, :1]
    else:
        layer.noise.uniqueness[:] = 1e-6
    assert_update(layer, 1e-6)


def assert_update(layer, tolerance):
    dense = Dense(layer)
    measured = layer.load.log_radius() if layer.load else np.full(len(dense.r), np.nan)
    loadings, eta = dense.theta[:, :RANK], dense.eta()
    centre = eta + (dense.f0 - dense.z[:, :RANK]) @ loadings.T
    layer.update_samples(Crew())
    for i, replay in enumerate(dense.of_sample):
        y, cells, old = dense.y[i], dense.present[i], dense.r[i]
        precision = cells * dense.xi[i] / dense.sigma2
        covariance = loadings[cells] @ loadings[cells].T
        solved = np.linalg.solve(covariance + np.diag(1 / precision[cells]), y[cells])
        terms = (float(cells.sum()), solved @ y[cells], solved @ centre[i, cells])
        if np.isnan(measured[i]):
            r = draw_radius(replay.stream, *terms)
        else:
            r = step_measured_radius(replay.stream, *terms, old, measured[i])
        before = np.linalg.solve(*factors_given(dense, i, old * y, precision))
        conditional = factors_given(dense, i, r * y, precision)
        offset = dense.z[i, :RANK] - before
        factors = gaussian(*conditional, replay.normal(RANK), MOMENTUM, offset)
        assert_close(layer.radius[i], r, tolerance)
        assert_close(layer.regression.scores[i, :RANK], factors, tolerance)
    xx, _, _, _, cc, ee = expected = Dense(layer).products()
    lengths = np.sqrt([xx * xx, xx * ee, xx * cc, ee * cc, cc * cc, ee * ee])
    found = np.transpose(layer.products.tolist())
    assert_close(found / lengths, expected / lengths, tolerance / 10)
