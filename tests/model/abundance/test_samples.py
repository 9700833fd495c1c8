import numpy as np
import pytest

from q2_arc._model.abundance.samples import Whitened, update_samples
from tests.model.dense import assert_density, assert_gaussian, repeated, simulated
from tests.model.joint import PRESENT, SAMPLES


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
    np.testing.assert_allclose(np.array(products)[:, i], expected, rtol=1e-6)
