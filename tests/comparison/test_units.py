"""What is shuffled, in each kind of design."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from q2_arc._comparison.scan.groups import side_by_side
from q2_arc._settings import GroupSettings
from q2_arc._study.groups import prepare_groups
from q2_arc._study.units.exchangeable import least_p_value, shuffled
from tests.known_networks import framed

ROW = np.arange(240)
COUNTS = framed(np.random.default_rng(0).poisson(20, (240, 6)) + 1)
MOUSE = {"subject_column": "mouse"}
CAGES = MOUSE | {"random_effects": ["cage"]}


def laid_out(group, **settings):
    """Six cages of eight mice, of five days each."""
    columns = {"g": group, "mouse": ROW // 5, "cage": ROW // 40, "day": ROW % 5}
    metadata = pd.DataFrame(columns | {"time": ROW, "pair": ROW // 2}, COUNTS.index)
    settings = GroupSettings(group_column="g", **settings)
    return side_by_side(prepare_groups(COUNTS, metadata, settings))


def same_partition(first, second):
    return len(set(zip(first, second, strict=True))) == len({*first}) == len({*second})


@pytest.mark.parametrize(
    ("group", "settings", "units", "strata"),
    [
        (ROW // 120, {}, ROW, 0 * ROW),
        (ROW // 120, MOUSE, ROW // 5, 0 * ROW),
        (ROW // 120, CAGES, ROW // 40, 0 * ROW),
        (ROW // 5 % 2, CAGES, ROW // 5, ROW // 40),
        (ROW // 120, MOUSE | {"random_effects": ["day"]}, ROW // 5, 0 * ROW),
        (ROW % 5 // 3, CAGES, ROW // 5 * 2 + ROW % 5 // 3, ROW // 5),
        (ROW % 2, {"subject_column": "pair"}, ROW, ROW // 2),
        (ROW % 2, {"random_effects": ["cage"]}, ROW, ROW // 40),
        (ROW // 140, {"time_column": "time"}, ROW // 7, 0 * ROW),
        (
            (ROW < 120) * (ROW % 5 // 3),
            MOUSE,
            ROW // 5 * 2 + (ROW < 120) * (ROW % 5 // 3),
            np.minimum(ROW // 5, 24),
        ),
    ],
    ids=[
        "samples",
        "mice",
        "diet by cage",
        "diet within cages",
        "a crossed batch",
        "before and after",
        "pairs",
        "a few batches",
        "one series",
        "half of the mice cross over",
    ],
)
def test_units_and_strata(group, settings, units, strata):
    found = laid_out(group, **settings).units
    assert same_partition(found.of_sample, units)
    assert same_partition(found.stratum[found.of_sample], strata)
    assert (found.group[found.of_sample] == group).all()


def test_baselines_are_fitted_in_all_the_groups_or_in_none():
    repeated = laid_out(ROW % 5 // 3, **MOUSE, adjust_depth=False)
    assert len(repeated.study.subject_ids) == 96 and repeated.spare.tolist() == [96, 48]
    once = laid_out(ROW % 5 // 4, **MOUSE, time_column="day")
    assert once.study.subjects is None and once.study.times is None
    assert any("baseline of its own" in text for text in once.study.warnings)


def test_shuffles_keep_to_their_strata_and_are_equally_likely():
    group, stratum = np.array([0, 1, 1, 0, 0]), np.array([4, 2, 4, 2, 4])
    labels = shuffled(group, stratum, 6000, np.random.default_rng(0))
    seen = Counter(map(tuple, labels))
    assert (labels[0] == group).all() and (labels[:, 1] + labels[:, 3] == 1).all()
    assert len(seen) == 6 and min(seen.values()) > 900


@pytest.mark.parametrize(
    ("group", "stratum", "least"),
    [
        ([0, 0, 0, 1, 1, 1], [0] * 6, 2 / 20),
        ([0, 0, 1, 1, 1, 1], [0] * 6, 1 / 15),
        ([0, 1] * 4, [0, 0, 1, 1, 2, 2, 3, 3], 2 / 16),
    ],
)
def test_the_least_p_value(group, stratum, least):
    assert least_p_value(np.array(group), np.array(stratum)) == pytest.approx(least)
