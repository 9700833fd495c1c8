from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from q2_arc._models.arc.results.misfit import missed_pairs
from q2_arc._models.arc.results.own_estimates import Amounts, Presences
from q2_arc._posterior.cautions import all_warnings
from q2_arc._posterior.kinds import correlate
from q2_arc._simulation.generator import simulate
from tests.fits import SETTLED, SIMULATED_FORMULA, quick_fit
from tests.synthetic import build_fit, with_study
from tests.tables import independent_counts

pytestmark = pytest.mark.slow


def named(fit):
    return missed_pairs(fit)[["layer", "first", "second"]].to_numpy().tolist()


@pytest.mark.parametrize("samples, features", [(30, 40), (100, 40), (100, 200)])
def test_a_lone_strong_pair_is_named_and_the_correlation_carries_it(samples, features):
    fit = quick_fit(independent_counts(samples, features, pairs=1)[0], **SETTLED)
    assert named(fit) == [["abundance", "f0000", "f0001"]]
    found, (row,) = correlate(fit, "abundance", 0.95), missed_pairs(fit).itertuples()
    # Square roots of log-normals whose logs have a variance of 1 and covary by 0.9.
    truth = np.expm1(0.9 / 4) / np.expm1(1 / 4)
    assert row.upper == pytest.approx(found.upper.iloc[0, 1], abs=1e-5)
    assert row.upper < truth == pytest.approx(row.own, abs=0.07)
    assert "'f0000' with 'f0001'" in found.warnings[-1]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_lone_pair_that_occurs_together_or_apart_is_named(sign):
    table, rng = independent_counts(200, absent=0.5)[0], np.random.default_rng(0)
    latent = rng.multivariate_normal([0, 0], [[1, 0.95], [0.95, 1]], 200) * [1, sign]
    table.iloc[:, :2] = (latent > 0) * rng.integers(50, 500, latent.shape)
    fit = quick_fit(table, **SETTLED)
    assert named(fit) == [["occurrence", "f0000", "f0001"]]
    assert missed_pairs(fit)["own"][0] == pytest.approx(0.95 * sign, abs=0.05)


@pytest.mark.parametrize(
    "table, model",
    [
        ({"samples": 30, "features": 100}, {}),
        ({"samples": 500, "absent": 0.7, "spread": 2}, {}),
        ({"samples": 300, "effect": 1}, {"formula": "group + age"}),
        ({"samples": 120, "subjects": 60}, {"subject_column": "subject"}),
    ],
)
def test_unrelated_features_are_not_named(table, model):
    counts, metadata = independent_counts(**table)
    assert not named(quick_fit(counts, metadata if model else None, **model, **SETTLED))


@pytest.mark.parametrize("model", [{}, {"prior": "paper"}, {"link": "logit"}])
def test_a_table_from_the_model_has_no_pair_named(model):
    made = simulate(200, 60, random_seed=1)
    model = {"formula": SIMULATED_FORMULA, **model, **SETTLED}
    assert not named(quick_fit(made.table, made.covariates, **model))


def test_amounts_give_the_partial_correlation_within_subjects():
    subjects = np.arange(90) % 7
    fit = with_study(build_fit(90, jitter=0)[0], subjects=subjects)
    amounts = fit.study.proportions.sqrt().toarray()[:, [3, 8]]
    amounts *= fit.layer("abundance")[0].radius[0, :, None]
    both = amounts.all(axis=1)
    design = np.hstack([fit.study.designs["abundance"].matrix, np.eye(7)[subjects]])[
        both
    ]
    rest = amounts[both] - design @ np.linalg.pinv(design) @ amounts[both]
    own = Amounts(fit).estimate(3, 8)
    assert own.samples == both.sum()
    assert own.values[0] == pytest.approx(np.corrcoef(rest.T)[0, 1])


def test_presences_give_the_tetrachoric_correlation():
    fit = build_fit(400)[0]
    design = replace(fit.study.designs["occurrence"], matrix=np.ones((400, 1)))
    presences = Presences(with_study(fit, designs={"occurrence": design}))
    for pair in [1, 2], [3, 8], [5, 6]:
        present = fit.study.proportions.toarray()[:, pair] > 0

        def excess(rho, present=present):
            normal = stats.multivariate_normal([0, 0], [[1, rho], [rho, 1]])
            both = normal.cdf(stats.norm.ppf(present.mean(axis=0)))
            return both - present.all(axis=1).mean()

        expected = optimize.brentq(excess, -0.99, 0.99)
        assert presences.estimate(*pair).values[0] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    "rank, features, setting, warns",
    [
        (31, 50, "auto", True),
        (30, 50, "auto", False),
        (31, 50, 32, False),
        (31, 33, "auto", False),
    ],
)
def test_auto_at_its_cap_warns_where_a_higher_rank_is_possible(
    rank, features, setting, warns
):
    fit = build_fit(features=features, rank=rank)[0]
    fit = replace(fit, settings=replace(fit.settings, rank=setting))
    capped = [text for text in all_warnings(fit) if text.startswith("rank=auto ended")]
    assert len(capped) == warns
    assert all("in 1 of 2 chains" in text and "rank=49" in text for text in capped)
