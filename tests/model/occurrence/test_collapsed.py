import numpy as np
import pytest
from scipy import special, stats

from q2_arc._model.factors.intercepts import scaling_terms
from q2_arc._model.factors.regression import SUBJECT_SHAPE
from q2_arc._model.occurrence import collapsed as _collapsed
from q2_arc._model.occurrence.collapsed import (
    LOPSIDED,
    PERIOD,
    PROPOSALS,
    Collapsed,
    find_levels,
)
from q2_arc._model.occurrence.layer import Occurrence
from q2_arc._numerics.random.truncated_normal import draw_latent
from q2_arc._numerics.threads import Crew
from tests.model.planting import Fault, trials
from tests.model.wide import (
    FEATURES,
    SAMPLES,
    SITE,
    SIZE,
    Dense,
    assert_close,
    assert_feature,
    wide,
)


def test_levels_are_those_of_each_covariate_with_its_reference():
    rng = np.random.default_rng(0)
    site, sex = rng.integers(3, size=50), rng.integers(2, size=50)
    columns = np.column_stack([site == 1, site == 2, rng.normal(size=50), sex])
    design = np.column_stack([np.ones(50), stats.zscore(columns)])
    expected = np.array([site == 1, site == 2, site == 0, sex == 1, sex == 0])
    levels = find_levels(design)
    assert_close(levels.steps @ design.T, expected)
    found = np.split(levels.samples, levels.pointers[1:-1])
    assert list(map(list, found)) == [list(np.flatnonzero(row)) for row in expected]
    assert len(find_levels(design[:, [0, 3]]).steps) == 0


def metropolis(replay, log_density, reach):
    at = 0.0
    for _ in range(PROPOSALS):
        proposed = at + reach * replay.normal(1)[0]
        if replay.accepts(log_density(proposed) - log_density(at)):
            at = proposed
    return at


def moved_feature(dense, k, sign):
    """θ_k, u_k, ψ_k and η_k, by steps on the whole density of the feature."""
    theta, u, psi, replay = (
        dense.theta[k],
        dense.u[k],
        dense.psi[k],
        dense.of_feature[k],
    )

    def log_density(theta, u, psi, t=1.0):
        mean = dense.z @ theta + dense.members @ u + t * dense.known[:, k]
        density = special.log_ndtr(sign * mean).sum() - dense.pi[k] @ theta**2 / 2
        if u.size:
            density += stats.norm.logpdf(u, 0, psi**0.5).sum()
            density += stats.invgamma.logpdf(psi, SUBJECT_SHAPE, 0, dense.psi_scale[k])
        return density + dense.log_scaled_waiting(np.log(t), k)

    def fewer(cells):
        return min(np.sum(cells > 0), np.sum(cells < 0))

    for level in (SITE == 1, SITE == 2, SITE == 0):
        if fewer(sign[level]) < LOPSIDED * level.sum():
            step = np.linalg.lstsq(dense.z, 1.0 * level, rcond=None)[0]
            reach = 2 / np.sqrt(dense.pi[k] @ step**2 + 3 * fewer(sign[level]))
            theta = theta + step * metropolis(
                replay,
                lambda c, at=theta, step=step: log_density(at + c * step, u, psi),
                reach,
            )

    def stretched(log_t):
        t = np.exp(log_t)
        return t * theta, t * u, t**2 * psi if u.size else psi, t

    dimensions = SIZE + u.size + 2 * bool(u.size)
    theta, u, psi, t = stretched(
        metropolis(
            replay,
            lambda log_t: log_density(*stretched(log_t)) + dimensions * log_t,
            2 / np.sqrt(2 * SIZE + fewer(sign)),
        )
    )
    return theta, u, psi, dense.z @ theta + dense.members @ u + t * dense.known[:, k]


@trials(
    ["paper sites", "adaptive subjects groups sites"],
    Fault(scaling_terms, "1 + others.levels.shape[0]", "1"),
    Fault(_collapsed._stretch, "+ regression.size,", "+ regression.size - 1,"),
    Fault(_collapsed._stretch, "inverse / new ** 2", "inverse / new"),
    Fault(_collapsed._shift, "linear + 0.5 * square", "linear + square"),
    Fault(_collapsed._move_features, "mean[i] += shift", "mean[i] += 0.9 * shift"),
    Fault(Occurrence.move_collapsed, "if self.correlated:", "if False:"),
    Fault(Collapsed.update, "(self.turn + 1) % PERIOD", "self.turn"),
)
def test_every_feature_of_a_wide_layer(trial):
    layer = wide("occurrence", trial.options)
    dense, latent = Dense(layer), np.zeros(SAMPLES, np.float32)
    scratch = np.empty((SAMPLES + 1) // 2, np.uint64), np.empty(SAMPLES, np.float32)
    with trial.running():
        for _ in range(PERIOD):
            layer.move_collapsed(Crew())
        for k in range(FEATURES):
            *block, mean = moved_feature(dense, k, layer.sign[k])
            assert_feature(layer, k, *block)
            stream, mean = dense.of_feature[k].stream, mean.astype(np.float32)
            draw_latent(stream, mean, layer.sign[k], 0.0, latent, *scratch)
            assert_close(layer.link.latent[k], latent, 1e-3)


@pytest.mark.parametrize("gain, shift", [(1.0, 0.0), (1.3, -0.4)])
def test_single_precision_holds_over_many_cells(gain, shift):
    rng = np.random.default_rng(0)
    mean = rng.normal(-2, 1.5, 20_000).astype(np.float32)
    sign = np.sign(rng.normal(mean)).astype(np.int8)
    exact = special.log_ndtr(sign * (gain * mean.astype(float) + shift)).sum()
    assert abs(_collapsed._log_likelihood(sign, mean, gain, shift) - exact) < 0.05
