import numpy as np
import pytest
from scipy import special

from q2_arc._models.arc.occurrence import logit as _logit
from q2_arc._models.arc.occurrence import probit as _probit
from q2_arc._models.arc.occurrence.layer import Occurrence
from q2_arc._models.regression.priors import PaperPrior
from q2_arc._numerics.runtime.threads import Crew
from tests.models.dense import assert_standard_normal, repeated, simulated
from tests.models.joint import FEATURES, SAMPLES

pytestmark = pytest.mark.slow


def assert_factors(simulator, draws, weights, response, momentum):
    """Against a dense regression of each sample's response on the loadings."""
    layer = simulator.layer
    fixed = simulator.mean() - layer.factors @ layer.loadings.T
    for i in (0, SAMPLES - 1):
        prior = layer.regression.factor_means[i]
        precision = np.eye(2) + layer.loadings.T * weights[:, i] @ layer.loadings
        linear = (response[:, i] - weights[:, i] * fixed[i]) @ layer.loadings + prior
        mean = np.linalg.solve(precision, linear)
        noise = draws[:, i] - mean + momentum * (layer.factors[i] - mean)
        root = np.linalg.cholesky(precision / (1 - momentum**2))
        assert_standard_normal(noise @ root)


@pytest.mark.parametrize("options", [(), ("subjects",)])
def test_probit_factors_match_the_dense_conditional(options):
    simulator = simulated("occurrence", *options)
    layer, latent = simulator.layer, simulator.layer.link.latent

    def update():
        _probit._draw_factors(layer.stream, layer.regression, latent.T @ layer.loadings)
        return layer.factors

    draws = repeated(update, layer.regression.scores)
    assert_factors(simulator, draws, np.ones_like(latent), latent, _probit.MOMENTUM)


@pytest.mark.parametrize("options", [(), ("subjects",)])
def test_logit_factors_match_the_dense_conditional(options):
    simulator = simulated("occurrence", "logit", *options)
    layer, features = simulator.layer, np.arange(FEATURES, dtype=np.uint32)
    weights = simulator.rng.uniform(0.05, 0.5, layer.sign.shape).astype(np.float32)

    def update():
        _logit._update_samples(
            0, SAMPLES, layer.regression, layer.sign, weights, features
        )
        return layer.factors

    draws = repeated(update, layer.regression.scores)
    assert_factors(simulator, draws, weights, layer.sign / 2, _logit.MOMENTUM)


@pytest.mark.parametrize("logit", [False, True])
def test_coefficients_match_the_posterior_on_a_grid(logit):
    rng = np.random.default_rng(5)
    design = np.column_stack([np.ones(40), rng.standard_normal(40)])
    sign = np.sign(design @ [-1.0, 1.5] + rng.standard_normal(40)).astype(np.int8)
    # Without factors, copies of a feature are independent chains.
    copies = 2000
    prior = PaperPrior("occurrence", ("intercept", "covariate"), copies)
    layer = Occurrence(rng, np.tile(sign, (copies, 1)), design, None, prior, 0, logit)
    for _ in range(60):
        layer.sweep(Crew())

    grid = np.mgrid[-10:10:300j, -10:10:300j].reshape(2, -1).T
    log_link = special.log_expit if logit else special.log_ndtr
    density = np.exp(log_link(grid @ design.T * sign).sum(1) - np.sum(grid**2, 1) / 18)
    mean = np.average(grid, axis=0, weights=density)
    root = np.linalg.cholesky(np.linalg.inv(np.cov(grid.T, aweights=density, ddof=0)))
    assert_standard_normal((layer.coefficients - mean) @ root)
