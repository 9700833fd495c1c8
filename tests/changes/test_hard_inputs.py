"""Tables that mislead simpler methods, each with its right answer."""

import numpy as np
import pytest

from tests.changes.studies import (
    G,
    analysed,
    called,
    changes,
    covered,
    framed,
    independent,
    sequenced,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SECOND = np.arange(80) >= 40


def warned(found, words):
    return any(words in text for text in found.warnings)


@pytest.mark.parametrize("seed", range(3))
def test_a_stray_find_changes_little(seed):
    sizes = []
    for strays in 0, 1, 2:
        rng = np.random.default_rng(seed)
        amounts = independent(rng, 80)
        amounts[strays:42, 0] = 0
        found = changes(*framed(sequenced(rng, amounts, 20_000), SECOND))
        assert found[f"{G}:q"].idxmin() == found[G].idxmax() == "f000"
        assert found.loc["f000", f"{G}:q"] < 1e-6
        sizes.append(found.loc["f000", G])
    assert abs(sizes[1] - sizes[0]) < 3 and min(sizes) > 1.5


@pytest.mark.parametrize("strays", [1, 2])
def test_a_size_and_a_rank_follow_the_evidence(strays):
    rng, second = np.random.default_rng(0), np.arange(48) >= 24
    counts = sequenced(rng, independent(rng, 48), 20_000)
    counts[:, :2] = 0
    counts[:5, 0], counts[24 : 24 + strays, 0] = rng.integers(300, 900, 5), 2
    counts[:23, 1] = rng.integers(300, 900, 23)
    found = changes(*framed(counts, second))
    assert found.loc["f001", G] < found.loc["f000", G] < 0
    assert list(found.index[called(found)]) == ["f001"]


@pytest.mark.parametrize("reads", [False, True], ids=["cells", "reads"])
def test_depth_that_follows_the_load_does_not_hide_its_fall(reads):
    rng = np.random.default_rng(0)
    cells = np.round(1e8 * independent(rng, 80) / np.where(SECOND, 4, 1)[:, None])
    load = cells.sum(axis=1)
    depth = 20_000 * (load / load.mean()) ** 0.7 * rng.lognormal(0, 0.1, 80)
    table = sequenced(rng, cells, depth) if reads else cells
    found = changes(
        *framed(table, SECOND, load=load), load_column="load", relative_to="load"
    )
    assert found[G].mean() == pytest.approx(-2, abs=0.15)
    assert covered(found, -2).sum() >= 35 and called(found).all()


@pytest.mark.parametrize("part", ["abundance", "overall"])
def test_proportions_of_unequal_depths_are_warned_of(part):
    rng = np.random.default_rng(0)
    amounts = independent(rng, 80, 80, spread=2)
    for factor in 1, 3:
        counts = sequenced(rng, amounts, np.where(SECOND, 2000 * factor, 2000))
        shares = counts / counts.sum(axis=1, keepdims=True)
        found = analysed(*framed(shares, SECOND), part=part)
        assert warned(found, "least values differ with 'group[b]'") == (factor == 3)


def test_unequal_depths_that_rarefying_hid_are_warned_of():
    rng = np.random.default_rng(0)
    counts = sequenced(
        rng, independent(rng, 80, spread=2), np.where(SECOND, 30_000, 3000)
    )
    counts[counts < 10] = 0
    rarefied = np.array([rng.multivariate_hypergeometric(row, 2000) for row in counts])
    assert warned(analysed(*framed(rarefied, SECOND)), "least values differ")


@pytest.mark.parametrize("blooming", [SECOND, ~SECOND], ids=["rises", "falls"])
def test_a_bloom_is_named_and_the_typical_feature_sees_past_it(blooming):
    rng = np.random.default_rng(0)
    amounts = independent(rng, 80)
    amounts[:, 7] = np.where(blooming, 200, 1) * rng.lognormal(0, 0.5, 80)
    study = framed(sequenced(rng, amounts, 20_000), SECOND)
    (warning,) = analysed(*study).warnings
    assert "'f007' alone" in warning and "relative_to='typical'" in warning
    found = analysed(*study, relative_to="typical")
    assert list(found.tests.index[called(found.fold_changes)]) == ["f007"]
    assert not found.warnings


def test_many_changes_of_their_own_are_no_bloom():
    rng = np.random.default_rng(0)
    amounts = independent(rng, 80) * np.exp(np.outer(SECOND, rng.normal(0, 2, 40)))
    found = analysed(*framed(sequenced(rng, amounts, 1e6), SECOND))
    assert called(found.fold_changes).sum() > 20 and not warned(found, "alone")


def test_only_a_group_that_lacks_a_feature_marks_it_absent():
    rng, number = np.random.default_rng(0), np.arange(48)
    counts = sequenced(rng, independent(rng, 48) * (rng.random((48, 40)) < 0.2))
    diet = np.array(["x", "y", "z"])[number // 2 % 3]
    table, metadata = framed(counts, number % 2, diet=diet, age=rng.normal(size=48))
    found = changes(table, metadata, "group * diet + group * age + diet * age")
    held = (table[found.index] > 0).groupby(metadata["diet"]).any()
    lacking = ~(held.loc["x"] & held.loc["y"])
    assert 0 < lacking.sum() < 10 and not found["age:absent"].any()
    np.testing.assert_array_equal(found["diet[y]:absent"], lacking)
