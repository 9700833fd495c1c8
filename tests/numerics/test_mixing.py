import numpy as np
import pytest
from scipy import signal

from q2_arc._numerics.stats.mixing import ess_bulk, ess_tail, rhat


def awkward_draws(chains, length):
    """Sticky, antithetic, shifted, unequally spread, heavy-tailed and tied chains."""
    rng = np.random.default_rng(length)
    noise = rng.standard_normal((chains, length))
    position = np.arange(chains)[:, None]
    return np.stack(
        [
            *(signal.lfilter([1], [1, -lag], noise) for lag in (0, 0.5, 0.99, -0.7)),
            noise + position,
            noise * (1 + position),
            rng.standard_cauchy(noise.shape),
            np.round(3 * noise),
        ],
        axis=2,
    )


@pytest.mark.slow
@pytest.mark.parametrize(("chains", "length"), [(4, 250), (2, 101), (3, 20), (1, 300)])
def test_diagnostics_match_arviz(chains, length):
    arviz = pytest.importorskip("arviz")
    draws = awkward_draws(chains, length)
    each = list(np.moveaxis(draws, 2, 0))
    np.testing.assert_allclose(ess_bulk(draws), [arviz.ess(x) for x in each], rtol=1e-6)
    tails = [arviz.ess(x, method="tail", prob=(0.05, 0.95)) for x in each]
    np.testing.assert_allclose(ess_tail(draws), tails, rtol=1e-6)
    if chains > 1:
        np.testing.assert_allclose(
            rhat(draws), [arviz.rhat(x) for x in each], rtol=1e-6
        )


def test_rhat_sees_chains_that_differ_in_place_or_in_spread():
    values = rhat(awkward_draws(4, 250))
    assert values[0] < 1.01
    assert values[4] > 1.3
    assert values[5] > 1.1


def test_a_constant_has_no_diagnostics():
    for measure in (rhat, ess_bulk, ess_tail):
        assert np.isnan(measure(np.ones((2, 50, 1)))).all()
