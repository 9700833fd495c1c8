import numpy as np
import pytest
from scipy import stats

from q2_arc._models.regression.regression import SUBJECT_SHAPE
from q2_arc._models.regression.subjects import BETWEEN_SPREAD, SCALE_RATE, Subjects
from tests.models.planting import Fault, trials
from tests.models.wide import (
    RANK,
    SUBJECTS,
    Dense,
    assert_close,
    gamma_of,
    gaussian,
    wide,
)

pytestmark = pytest.mark.slow

OPTIONS = ["adaptive subjects"]


@trials(
    OPTIONS,
    Fault(Subjects.draw_factor_means, "- np.log(spread)", "- 1.1 * np.log(spread)"),
    Fault(Subjects.draw_factor_means, "(counts + 1 /", "(counts + 1.1 /"),
    Fault(Subjects.draw_factor_means, " - (np.log(between) / BETWEEN_SPREAD) ** 2", ""),
)
def test_the_factors_means_and_their_variances(trial):
    layer = wide("occurrence", trial.options)
    layer.move_factors()
    dense, subjects = Dense(layer), layer.subjects
    own, members, kappa = dense.z[:, :RANK] - dense.f0, dense.members, dense.kappa
    shared, axes = np.linalg.eigh(members @ members.T)
    rotated = axes.T @ own

    def log_density(kappa):
        """Of log κ, where a factor is N(0, I + κ × being of the same subject)."""
        spread = np.sqrt(1 + np.outer(shared, kappa))
        prior = stats.norm.logpdf(np.log(kappa), 0, BETWEEN_SPREAD)
        return prior + stats.norm.logpdf(rotated, 0, spread).sum(axis=0)

    with trial.running():
        for _ in range(40):
            subjects.draw_factor_means(layer.rng, layer.regression)
            proposed = kappa * np.exp(dense.rng.normal(0, 3 / SUBJECTS**0.5, RANK))
            odds = log_density(proposed) - log_density(kappa)
            kappa = np.where(odds > -dense.rng.exponential(size=RANK), proposed, kappa)
            assert_close(subjects.between, kappa)
            normals = dense.rng.standard_normal((SUBJECTS, RANK))
        for j in range(RANK):
            precision = members.T @ members + np.eye(SUBJECTS) / kappa[j]
            expected = gaussian(precision, members.T @ own[:, j], normals[:, j])
            assert_close(subjects.means[:, j], expected)


@trials(OPTIONS, Fault(Subjects.shift, "- self.means /", "- 0.9 * self.means /"))
def test_the_shift_between_a_subjects_factors_and_its_intercepts(trial):
    layer = wide("occurrence", trial.options)
    dense, means = Dense(layer), layer.subjects.means.copy()
    # c_s is the coefficient of a regression of (u_s, −g_s) on (Λ, I).
    spread = np.sqrt(np.append(dense.psi, dense.kappa))[:, None]
    design = np.vstack([dense.theta[:, :RANK], np.eye(RANK)]) / spread
    response = np.vstack([dense.u, -means.T]) / spread
    normals = dense.rng.standard_normal((SUBJECTS, RANK)).T
    shift = gaussian(design.T @ design, design.T @ response, normals).T
    with trial.running():
        layer.subjects.shift(layer.rng, layer.regression)
        moved = Dense(layer)
        assert_close(layer.subjects.means, means + shift)
        assert_close((moved.z - dense.z)[:, :RANK], dense.members @ shift)
        assert_close(moved.eta(), dense.eta())


@trials(OPTIONS, Fault(Subjects.draw_variance_scale, "gamma(1 + ", "gamma("))
def test_the_scale_of_the_subjects_variances(trial):
    layer = wide("occurrence", trial.options)
    dense, square = Dense(layer), layer.prior.scale**2
    shape, rate = gamma_of(
        lambda b: (
            stats.expon.logpdf(b, scale=1 / SCALE_RATE)
            + stats.invgamma.logpdf(dense.psi, SUBJECT_SHAPE, scale=b * square).sum()
        )
    )
    with trial.running():
        layer.subjects.draw_variance_scale(layer.rng, layer.regression)
        expected = dense.rng.gamma(shape) / rate * square
        assert_close(layer.regression.subject_prior, expected)
