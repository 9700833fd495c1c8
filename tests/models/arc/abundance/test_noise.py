import numpy as np
import pytest
from scipy import stats

from q2_arc._models.arc.abundance.noise import SCALE_RATE, Noise
from tests.models.planting import Fault, trials
from tests.models.wide import FEATURES, SAMPLES, Dense, assert_close, gamma_of, wide

pytestmark = pytest.mark.slow


def log_prior(layer, scale, sigma2, xi):
    noise, half = layer.noise, layer.noise.dof.repeat(SAMPLES) / 2
    scales = scale * layer.prior.scale**2
    return (
        stats.expon.logpdf(scale, scale=1 / SCALE_RATE)
        + stats.invgamma.logpdf(sigma2, noise.shape, scale=scales).sum()
        + stats.gamma.logpdf(xi, half, scale=1 / half).sum()
    )


@trials(["adaptive"], Fault(Noise.draw_variance_scale, "1 + self.shape", "self.shape"))
def test_the_scale_of_the_uniquenesses(trial):
    layer = wide("abundance", trial.options)
    dense = Dense(layer)
    shape, rate = gamma_of(lambda b: log_prior(layer, b, dense.sigma2, dense.xi))
    with trial.running():
        layer.noise.draw_variance_scale(layer.rng)
        assert_close(layer.noise.variance_scale, dense.rng.gamma(shape) / rate)


@trials(
    ["adaptive", "adaptive tables"],
    Fault(Noise.draw_weights, "+ counts)", "+ counts - 1)"),
)
def test_the_weights_of_the_samples(trial):
    layer = wide("abundance", trial.options)
    dense, half = Dense(layer), layer.noise.dof.repeat(SAMPLES) / 2
    residuals = dense.r[:, None] * dense.y - dense.eta()

    def log_density(xi):
        cells = stats.norm.logpdf(residuals, 0, np.sqrt(dense.sigma2 / xi))
        prior = stats.gamma.logpdf(xi, half, scale=1 / half)
        return prior + np.sum(cells * dense.present, axis=1)

    shape, rate = gamma_of(log_density)
    with trial.running():
        layer.noise.draw_weights(
            layer.rng, layer.cells.per_sample, dense.products()[-1]
        )
        assert_close(layer.noise.weights, dense.rng.gamma(shape) / rate)


@trials(["adaptive", "adaptive tables"], Fault(Noise.rescale, "gamma(1 + ", "gamma("))
def test_the_scale_that_the_weights_and_uniquenesses_share(trial):
    layer = wide("abundance", trial.options)
    dense, noise, scale = Dense(layer), layer.noise, layer.noise.variance_scale
    # The Jacobian, with respect to the invariant measure dt / t.
    shape, rate = gamma_of(
        lambda t: (
            log_prior(layer, t * scale, t * dense.sigma2, t * dense.xi)
            + (1 + FEATURES + len(dense.xi) - 1) * np.log(t)
        )
    )
    t = dense.rng.gamma(shape) / rate
    with trial.running():
        noise.rescale(layer.rng)
        assert_close(noise.weights, t * dense.xi)
        assert_close(noise.uniqueness, t * dense.sigma2)
        assert_close(noise.variance_scale, t * scale)
