from unittest.mock import patch

import numpy as np
import pytest
from scipy import stats

from q2_arc._models.arc.abundance import scale as _scale
from q2_arc._models.arc.abundance.load import OFFSET_SPREAD, Load
from q2_arc._models.regression.regression import SUBJECT_SHAPE
from tests.models.planting import Fault, trials
from tests.models.wide import SAMPLES, Dense, Slices, assert_close, wide

pytestmark = pytest.mark.slow


@trials(
    ["paper", "adaptive subjects groups load tables", "adaptive subjects groups load"],
    Fault(
        _scale.scale_layer,
        "np.sum(others.prior[:, own] / others.variance[:, own])",
        "0",
    ),
    Fault(_scale.scale_exponent, "- 2 * shapes)", "- 2 * shapes) + 1"),
    Fault(_scale._prior_terms, "(regression.size)", "(regression.size // 8 * 8)"),
    Fault(_scale.scale_layer, "t_variance[own] *= t ** 2", "t_variance[own] *= t"),
    Fault(Load.anchor, "-self.offset", "self.offset"),
    Fault(
        _scale.scale_layer,
        "others.effects[own]",
        "others.effects[:]",
        "adaptive subjects groups load tables",
    ),
    compiled=False,
)
def test_the_scale_has_the_density_of_the_whole_posterior(trial):
    layer = wide("abundance", trial.options)
    with trial.running():
        for table in range(layer.cells.tables.count):
            assert_scales(layer, table)


def assert_scales(layer, table):
    dense, noise, load = Dense(layer), layer.noise, layer.load
    offset, eta = load.offset if load else 0.0, dense.eta()
    noise_scale = noise.variance_scale * layer.prior.scale**2
    held, rows = layer.cells.tables.of == table, np.arange(len(eta)) // SAMPLES == table

    def log_density(steps):
        (u,), t = steps, np.exp(held * steps)
        r, sigma2, psi = (
            np.exp(rows * u) * dense.r,
            t**2 * dense.sigma2,
            t**2 * dense.psi,
        )
        spread = np.sqrt(sigma2 / dense.xi[:, None])
        result = (
            stats.norm.logpdf(r[:, None] * dense.y, t * eta, spread)[
                dense.present
            ].sum()
            + (dense.present.sum(axis=1) - 1) @ np.log(r)
            + dense.log_prior(t[:, None] * dense.theta)
            + stats.invgamma.logpdf(sigma2, noise.shape, scale=noise_scale).sum()
            + (SAMPLES + dense.theta[held].size + 2 * held.sum()) * u
        )
        if layer.subjects:
            result += (
                stats.norm.logpdf(t * dense.u.T, 0, psi**0.5).sum()
                + stats.invgamma.logpdf(psi, SUBJECT_SHAPE, scale=dense.psi_scale).sum()
                + (dense.u[held].size + 2 * held.sum()) * u
                + dense.log_scaled_waiting(u, held)
            )
        if load:
            result += stats.norm.logpdf(offset + u * (table == 0), 0, OFFSET_SPREAD)
        return result

    slices, t = Slices([0.3]), np.exp(0.3 * held)
    with patch.object(_scale, "draw_log_scale", slices):
        layer.scale(table)
    slices.assert_conditionals_of(log_density)
    moved = Dense(layer)
    assert_close(moved.theta.T, t * dense.theta.T)
    assert_close(moved.u.T, t * dense.u.T)
    assert_close(moved.known, t * dense.known)
    assert_close(moved.r, np.exp(0.3 * rows) * dense.r)
    assert_close(moved.sigma2, t**2 * dense.sigma2)
    if layer.subjects:
        assert_close(moved.psi, t**2 * dense.psi)
    for now, before in zip(moved.waiting, dense.waiting, strict=True):
        assert_close(now.variance, t**2 * before.variance)
    if load:
        assert_close(load.offset, offset + 0.3 * (table == 0))
