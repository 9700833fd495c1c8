import numpy as np
import pytest

from q2_arc._model.abundance import samples as _samples
from q2_arc._model.abundance.layer import MOMENTUM
from q2_arc._model.abundance.radius import draw_radius, step_measured_radius
from q2_arc._model.abundance.samples import Whitened, update_samples
from q2_arc._numerics.threads import Crew
from tests.model.dense import assert_density, assert_gaussian, repeated, simulated
from tests.model.joint import PRESENT, SAMPLES
from tests.model.planting import Fault, trials
from tests.model.wide import RANK, Dense, assert_close, factors_given, gaussian, wide


@pytest.mark.parametrize("options", [(), ("subjects",)])
@pytest.mark.parametrize("i", [0, 7])
def test_radius_and_factors_match_the_dense_conditionals(options, i):
    simulator = simulated("abundance", *options)
    layer, regression, cells = simulator.layer, simulator.regression, PRESENT[i]
    inverse_spread, products = layer.noise.uniqueness**-0.5, layer.products
    whitened, unmeasured = (
        regression.theta * inverse_spread[:, None],
        np.full(SAMPLES, np.nan),
    )

    weights = np.linspace(0.5, 2, SAMPLES)

    def update():
        given = (
            Whitened(whitened, inverse_spread, weights),
            layer.radius,
            unmeasured,
            0.0,
            products,
        )
        update_samples(i, i + 1, regression, layer.cells.by_row, *given)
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
    np.testing.assert_allclose(products[i].tolist(), expected, rtol=1e-6)


@trials(
    ["paper", "adaptive subjects groups load"],
    Fault(_samples.whiten, "effect += ", "effect += 0.9 * "),
    Fault(update_samples, "float(index.size)", "index.size - 1.0"),
    Fault(update_samples, "factors, rank) + ff)", "factors, rank))"),
    Fault(_samples.whiten, "rank, size, work.mask", "rank, size // 8 * 8, work.mask"),
    Fault(_samples._factorise, "prior_mean[j] + pull", "pull"),
    Fault(_samples._radius_terms, "in range(rank)", "in range(rank // 8 * 8)"),
    Fault(_samples.draw_factors, "growth * system", "0.9 * growth * system"),
)
def test_every_sample_of_a_wide_layer(trial):
    layer = wide("abundance", trial.options)
    dense = Dense(layer)
    measured = layer.load.log_radius() if layer.load else np.full(len(dense.r), np.nan)
    loadings, eta = dense.theta[:, :RANK], dense.eta()
    centre = eta + (dense.f0 - dense.z[:, :RANK]) @ loadings.T
    with trial.running():
        layer.update_samples(Crew())
        for i, replay in enumerate(dense.of_sample):
            y, cells, old = dense.y[i], dense.present[i], dense.r[i]
            precision = cells * dense.xi[i] / dense.sigma2
            covariance = loadings[cells] @ loadings[cells].T
            solved = np.linalg.solve(
                covariance + np.diag(1 / precision[cells]), y[cells]
            )
            terms = (float(cells.sum()), solved @ y[cells], solved @ centre[i, cells])
            if np.isnan(measured[i]):
                r = draw_radius(replay.stream, *terms)
            else:
                r = step_measured_radius(replay.stream, *terms, old, measured[i])
            before = np.linalg.solve(*factors_given(dense, i, old * y, precision))
            conditional = factors_given(dense, i, r * y, precision)
            offset = dense.z[i, :RANK] - before
            factors = gaussian(*conditional, replay.normal(RANK), MOMENTUM, offset)
            assert_close(layer.radius[i], r)
            assert_close(layer.regression.scores[i, :RANK], factors)
        assert_close(layer.products.tolist(), Dense(layer).products().T)
