import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from q2_arc._numerics.runtime.work import Work
from q2_arc._scores import pairs
from q2_arc._scores.agreement import judge
from q2_arc._scores.deviate import normal_deviate
from q2_arc._scores.rates import false_sign_rates, families
from tests.known_networks import log_normal, sequenced
from tests.scoring.studies import every_pair, scores_of


def test_the_deviate_of_a_normal_sum_is_its_z():
    found = normal_deviate(np.array([-6.0, 0, 1, 9]), 4.0, 0.0, 0.0)
    assert found == pytest.approx([-3, 0, 0.5, 4.5], abs=1e-4)


@pytest.mark.parametrize(
    ("up", "down", "seen"), [(0.5, 0.1, 7), (2, 2, -9), (30, 5, 50)]
)
def test_the_deviate_of_two_counts_lies_between_the_ends_of_their_tail(up, down, seen):
    sign = np.sign(seen - up + down)
    found = normal_deviate(seen - up + down, up + down, up - down, up + down)
    law = stats.skellam(up, down) if sign > 0 else stats.skellam(down, up)
    low, high = -special.ndtri(law.sf([abs(seen) - 1, abs(seen)]))
    assert low < sign * found < high


def unrelated(seed, samples, features, depth, absent=0.0):
    rng = np.random.default_rng(seed)
    amounts = log_normal(rng, rng.normal(size=(samples, features)))
    amounts *= rng.random(amounts.shape) >= absent
    return sequenced(rng, amounts + 1e-12, depth * rng.lognormal(0, 0.5, samples))


def test_the_tails_of_rare_features_are_no_heavier_than_the_normal():
    tests = every_pair(scores_of(unrelated(0, 300, 700, 60)))
    plain = tests.correlations * np.sqrt(300)
    expected = len(plain) * special.ndtr(-3.5)
    assert np.sum(tests.deviates > 3.5) < 1.5 * expected < np.sum(plain > 3.5) / 3


@pytest.mark.parametrize(
    ("features", "depth", "absent"), [(8, 5000, 0), (8, 5000, 0.2), (30, 1000, 0.3)]
)
def test_closure_makes_no_pair_stand_out_among_thousands_of_samples(
    features, depth, absent
):
    tests = every_pair(scores_of(unrelated(1, 2000, features, depth, absent)))
    # By Bonferroni, independent normals pass this in 99 tables of 100.
    limit = -special.ndtri(0.005 / len(tests.deviates))
    assert np.abs(tests.deviates).max() < limit


@pytest.mark.parametrize("threads", [1, 3])
def test_the_screen_finds_each_nodes_best_among_all_pairs(monkeypatch, threads):
    counts = unrelated(2, 80, 70, 300)
    readings = np.random.default_rng(0).normal(size=(80, 20))
    scores = scores_of(counts, measured=pd.DataFrame(readings, counts.index))
    monkeypatch.setattr(pairs, "_TILE", 16)
    tests, sizes = every_pair(scores), np.zeros((len(scores.values),) * 2)
    sizes[tests.first, tests.second] = np.abs(tests.deviates)
    sizes = (sizes + sizes.T)[:, : scores.features]
    wanted = {
        (min(j, k), max(j, k))
        for j, row in enumerate(sizes)
        for k in np.argsort(-row)[:4]
        if row[k] > 2
    }
    found = pairs.surest_pairs(scores, 4, 2.0, Work(threads))
    assert set(zip(*found, strict=True)) == wanted and len(wanted) > 50


def test_rates_are_near_those_of_the_true_mixture():
    rng = np.random.default_rng(0)
    means = rng.choice([0, 4.5, -3], 50_000, p=[0.97, 0.02, 0.01])
    z = rng.normal(means, np.hypot(1, means / 4))
    parts = [
        share * stats.norm.pdf(z, mean, np.hypot(1, mean / 4))
        for share, mean in [(0.97, 0), (0.02, 4.5), (0.01, -3)]
    ]
    true, far = 1 - np.where(z > 0, *parts[1:]) / sum(parts), np.abs(z) > 2
    for rates in (
        false_sign_rates(z, len(z), 0)[far],
        false_sign_rates(z[far], len(z), 2),
    ):
        assert np.abs(rates - true[far]).mean() < 0.04


def test_noise_seldom_gives_a_sure_sign():
    rng = np.random.default_rng(1)
    least = [false_sign_rates(rng.normal(size=n), n, 0).min() for n in [10, 3000] * 20]
    assert np.mean(np.array(least) <= 0.05) <= 0.05


def test_families_count_their_pairs_and_measured_nodes_make_none():
    family, sizes = families(
        np.array([0, 0, 0, 4, 4, -1, -1]), [0, 0, 3, 2], [1, 4, 4, 6]
    )
    assert sizes[family].tolist() == [3, 6, 1, 6] and sizes.sum() == 21 - 1


def test_a_link_in_one_subject_has_little_support_and_one_in_all_has_much():
    rng = np.random.default_rng(4)
    logs, subject = rng.normal(size=(480, 30)), np.repeat(np.arange(12), 40)
    logs[:, 1] += 0.5 * logs[:, 0]
    logs[:40, 2:4] = 4 * rng.normal(size=(40, 1))
    counts = sequenced(rng, np.exp(logs))
    metadata = pd.DataFrame({"subject": subject}, counts.index)
    scores = scores_of(counts, metadata, subject_column="subject")
    tests = pairs.tested(scores, np.array([0, 2]), np.array([1, 3]), Work())
    support, errors = judge(scores, tests, Work())
    assert (tests.correlations > 0.2).all()
    assert support[0] > 0.999 and support[1] < 0.9 and errors[1] > 2 * errors[0]
