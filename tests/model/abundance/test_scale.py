from unittest.mock import patch

import numpy as np
from scipy import stats

from q2_arc._model.abundance import scale as _scale
from q2_arc._model.abundance.load import OFFSET_SPREAD, Load
from q2_arc._model.factors.regression import SUBJECT_SHAPE
from tests.model.planting import Fault, trials
from tests.model.wide import Dense, Slices, assert_close, wide


@trials(
    ["paper", "adaptive subjects groups load"],
    Fault(_scale.scale_layer, "np.sum(others.prior / others.variance)", "0"),
    Fault(_scale.scale_exponent, "- 2 * shapes)", "- 2 * shapes) + 1"),
    Fault(_scale._prior_terms, "(regression.size)", "(regression.size // 8 * 8)"),
    Fault(_scale.scale_layer, "t_variance[:] *= t ** 2", "t_variance[:] *= t"),
    Fault(Load.anchor, "-self.offset", "self.offset"),
    compiled=False,
)
def test_the_scale_has_the_density_of_the_whole_posterior(trial):
    layer = wide("abundance", trial.options)
    dense, noise, load = Dense(layer), layer.noise, layer.load
    offset, eta = load.offset if load else 0.0, dense.eta()
    noise_scale = noise.variance_scale * layer.prior.scale**2

    def log_density(steps):
        (u,), (t,) = steps, np.exp(steps)
        r, sigma2, psi = t * dense.r, t**2 * dense.sigma2, t**2 * dense.psi
        spread = np.sqrt(sigma2 / dense.xi[:, None])
        result = (
            stats.norm.logpdf(r[:, None] * dense.y, t * eta, spread)[
                dense.present
            ].sum()
            + (dense.present.sum(axis=1) - 1) @ np.log(r)
            + dense.log_prior(t * dense.theta)
            + stats.invgamma.logpdf(sigma2, noise.shape, scale=noise_scale).sum()
            + (r.size + dense.theta.size + 2 * sigma2.size) * u
        )
        if layer.subjects:
            result += (
                stats.norm.logpdf(t * dense.u.T, 0, psi**0.5).sum()
                + stats.invgamma.logpdf(psi, SUBJECT_SHAPE, scale=dense.psi_scale).sum()
                + (dense.u.size + 2 * psi.size) * u
                + dense.log_scaled_waiting(u)
            )
        return result + (stats.norm.logpdf(offset + u, 0, OFFSET_SPREAD) if load else 0)

    slices, t = Slices([0.3]), np.exp(0.3)
    with trial.running(), patch.object(_scale, "draw_log_scale", slices):
        _scale.scale_layer(layer.stream, layer.regression, noise, layer.radius, load)
        slices.assert_conditionals_of(log_density)
        moved = Dense(layer)
        for name, power in {
            "theta": 1,
            "u": 1,
            "known": 1,
            "r": 1,
            "sigma2": 2,
        }.items():
            assert_close(getattr(moved, name), t**power * getattr(dense, name))
        if layer.subjects:
            assert_close(moved.psi, t**2 * dense.psi)
        for now, before in zip(moved.waiting, dense.waiting, strict=True):
            assert_close(now.variance, t**2 * before.variance)
        if load:
            assert_close(load.offset, offset + 0.3)
