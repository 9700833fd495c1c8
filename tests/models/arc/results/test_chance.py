"""The null of the overall kind, against shuffles and against Bayes' rule."""

import numpy as np
import pytest
from scipy import stats

from q2_arc._models.arc.results.chance import z_scores
from q2_arc._models.arc.results.mixture import false_sign_rates


def scores(cells, *covariates, subjects=None, radii=None):
    ones = np.ones(len(cells))
    z = z_scores(cells, radii or [ones], np.column_stack([ones, *covariates]), subjects)
    return z[np.triu_indices(len(z), 1)]


def test_crossed_and_nested_groups_alone_give_no_scores():
    rng, number = np.random.default_rng(0), np.arange(600)
    levels = np.array([number // 20, number // 5, rng.permutation(number) % 25])
    cells = np.exp(sum(rng.normal(size=(of.max() + 1, 80))[of] for of in levels))
    cells *= rng.lognormal(size=cells.shape)
    assert 0.7 < scores(cells, subjects=levels).std() < 1.05
    for fewer in levels[:2], levels[1:]:
        assert scores(cells, subjects=fewer).std() > 1.05


def assert_tails(z, least=0.0):
    """Neither tail is much heavier than the normal's, nor lighter than ``least``."""
    for cut in (2, 3, 3.7):
        expected = len(z) * stats.norm.sf(cut)
        for tail in (z, -z):
            assert np.sum(tail > cut) < 1.3 * expected + 4 * np.sqrt(expected)
    assert np.mean(z > 2) > least * stats.norm.sf(2)


def sparse_cells(rng, chance, shape):
    return rng.lognormal(0, 2, shape) * (rng.random(shape) < chance)


@pytest.mark.parametrize("samples", [12, 30, 700])
@pytest.mark.parametrize("prevalence", [0.05, 0.3, 1])
def test_unrelated_features_have_normal_tails(samples, prevalence):
    cells = sparse_cells(np.random.default_rng(0), prevalence, (samples, 500))
    assert_tails(scores(cells), 0.7 * (samples * prevalence > 5))


@pytest.mark.parametrize("together", [3, 4, 5])
def test_a_coincidence_of_rare_features_has_about_its_exact_chance(together):
    cells = np.zeros((100, 2))
    cells[:8, 0] = cells[8 - together : 16 - together, 1] = 1
    exact = stats.hypergeom.sf([together, together - 1], 100, 8, 8)
    assert exact[0] < stats.norm.sf(scores(cells)[0]) < 5 * exact[1]


def test_features_that_live_in_one_group_are_not_thereby_related():
    group = np.arange(200) < 40
    chance = np.where(group, 0.6, 0)[:, None]
    assert_tails(
        scores(sparse_cells(np.random.default_rng(1), chance, (200, 300)), group)
    )


def test_features_that_bend_alike_are_not_thereby_related():
    rng = np.random.default_rng(2)
    age = rng.normal(size=700)
    chance = stats.norm.cdf(age - 1)[:, None]
    assert_tails(scores(sparse_cells(rng, chance, (700, 200)), age))


@pytest.mark.parametrize("count, each", [(10, 30), (60, 2), (40, 1)])
@pytest.mark.parametrize("prevalence", [0.2, 1])
def test_subjects_levels_make_no_association(count, each, prevalence):
    rng, subjects = np.random.default_rng(3), np.repeat(np.arange(count), each)
    latent = rng.normal(size=(count, 300))[subjects] + rng.normal(
        size=(count * each, 300)
    )
    cells = np.exp(latent) * (latent >= np.quantile(latent, 1 - prevalence))
    assert_tails(scores(cells, subjects % 2, subjects=subjects), 0.2)


def test_courses_in_time_make_no_association():
    walks = np.random.default_rng(4).normal(size=(30, 20, 200)).cumsum(axis=1)
    walks -= walks.mean(axis=1, keepdims=True)
    cells = np.exp(walks.reshape(600, 200) / 3)
    assert_tails(scores(cells, subjects=np.repeat(np.arange(30), 20)))


def test_an_error_in_the_radii_is_allowed_for():
    rng = np.random.default_rng(5)
    cells = rng.lognormal(0, 1, (700, 60)) * rng.lognormal(0, 0.3, (700, 1))
    assert scores(cells).mean() > 2
    assert_tails(scores(cells, radii=[np.ones(700), *rng.lognormal(0, 0.3, (4, 700))]))


def test_a_normal_pair_has_about_the_score_of_students_test():
    rng = np.random.default_rng(6)
    logs = rng.multivariate_normal([0, 0], [[1, -0.8], [-0.8, 1]], 40)
    expected = stats.norm.ppf(stats.pearsonr(*logs.T)[1] / 2)
    assert scores(np.exp(logs))[0] == pytest.approx(expected, rel=0.1)


def test_false_sign_rates_are_those_of_bayes_rule():
    rng = np.random.default_rng(7)
    z = rng.normal(size=200_000) + rng.normal(0, 3, 200_000) * (
        rng.random(200_000) < 0.1
    )
    null, real = 0.9 * stats.norm.pdf(z), 0.1 * stats.norm.pdf(z, 0, np.sqrt(10))
    exact = (null + real * stats.norm.sf(np.abs(z) * np.sqrt(0.9))) / (null + real)
    np.testing.assert_allclose(false_sign_rates(z), exact, atol=0.04)


def test_one_clear_score_stands_out_from_noise():
    rates = false_sign_rates(np.append(np.random.default_rng(8).normal(size=780), -60))
    assert rates[-1] < 1e-100 and rates[:-1].min() > 0.5


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("subjects", [None, [0, 0, 0, 0], [0, 1, 1, 1], [0, 1, 2, 3]])
@pytest.mark.parametrize("covariates", [0, 1, 3])
def test_four_samples_show_nothing_whatever_the_design(subjects, covariates):
    rng = np.random.default_rng(9)
    cells = np.column_stack([np.ones(4), np.eye(4), np.arange(4), np.arange(4)])
    subjects = subjects and np.array(subjects)
    z = scores(cells, *rng.normal(size=(covariates, 4)), subjects=subjects)
    assert np.abs(z).max() < 2.5
