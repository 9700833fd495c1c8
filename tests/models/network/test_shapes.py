import numpy as np
import pytest
from scipy import special, stats

from q2_arc._models.network import shapes as _shapes
from q2_arc._models.network.shapes import COUPLING_MEANS, LOSS_RATES, draw_shape_prior
from tests.models.dense import assert_density, repeated
from tests.models.network.priors import Shapes, log_coupling_density
from tests.models.network.wide import FEATURES, wide
from tests.models.planting import Fault, trials

pytestmark = pytest.mark.slow


def assert_on_grid(draws, grid, log_chances):
    """Spread each draw evenly over its point's chance, which makes them uniform."""
    chances, at = special.softmax(log_chances), np.searchsorted(grid, draws)
    np.testing.assert_array_equal(grid[at], draws)
    within = np.random.default_rng(0).random(len(draws))
    uniforms = np.cumsum(chances)[at] - within * chances[at]
    assert stats.kstest(uniforms, "uniform").pvalue > 1e-4


@trials(
    ["coupled"],
    Fault(draw_shape_prior, "(1 + PRIOR_WEIGHT) * len", "len"),
    Fault(draw_shape_prior, " - count * _LOG_MASS", ""),
    Fault(draw_shape_prior, "np.count_nonzero(hidden.coupling)", "len(hidden.skew)"),
    Fault(draw_shape_prior, "prior * USUAL_LOSS - ", "-"),
    compiled=False,
)
def test_what_the_shapes_share_is_drawn_given_them(trial):
    chain = wide(trial.options)
    hidden, informed, prior = chain.hidden, chain.informed, Shapes(chain.informed)
    hidden.skew[:] = np.linspace(0, 0.6, FEATURES)
    hidden.capture[informed] = np.linspace(0.85, 0.99, informed.sum())
    skews = np.arctanh(hidden.skew / _shapes.MOST_SKEW)
    shares = hidden.coupling[informed, None] / _shapes.MOST_COUPLING
    of_means = log_coupling_density(shares, COUPLING_MEANS).sum(axis=0)
    of_rates = stats.beta.logpdf(hidden.capture[informed, None], LOSS_RATES, 1)

    def of_skew(mean):
        squares = np.sum((skews - mean) ** 2) / _shapes.SKEW_SPREAD**2
        return -(squares + (mean / prior.skew_spread) ** 2) / 2

    with trial.running():
        draws = repeated(lambda: _shapes.draw_shape_prior(chain.rng, hidden)).T
        assert_density(draws[0], of_skew)
        assert_on_grid(draws[1], COUPLING_MEANS, np.log(prior.of_means) + of_means)
        assert_on_grid(
            draws[2], LOSS_RATES, np.log(prior.of_rates) + of_rates.sum(axis=0)
        )
