import numpy as np
import pandas as pd
import pytest

from q2_arc._scores.amounts import log_amounts
from q2_arc._scores.cells import COUPLINGS
from q2_arc._scores.frame import Frame, Groups
from q2_arc._scores.series import whitened
from q2_arc._scores.shuffle import shuffled
from tests.changes.studies import series
from tests.known_networks import known_network
from tests.scoring.studies import scores_of, study_of
from tests.series import series_counts


@pytest.mark.parametrize("other", [np.arange(90) // 30, np.arange(90) % 4])
def test_residuals_are_those_of_least_squares_for_nested_and_crossed_groups(other):
    rng, subjects = np.random.default_rng(0), np.arange(90) // 10
    x = np.column_stack([rng.normal(size=90), rng.normal(size=9)[subjects]])
    frame = Frame(x, (Groups(subjects), Groups(other)), None, subjects)
    whole = np.column_stack([x, np.eye(9)[subjects], np.eye(4)[other]])
    values = rng.normal(size=(90, 3))
    fit, _, rank, _ = np.linalg.lstsq(whole, values, rcond=None)
    assert frame.residuals(values) == pytest.approx(values - whole @ fit, abs=1e-4)
    assert frame.degrees_of_freedom == 90 - rank


def test_whitening_gives_back_the_innovations_in_any_order_of_samples():
    logs, order = series(np.random.default_rng(0), 3, 400, 5, 0.8), np.arange(1200)
    np.random.default_rng(1).shuffle(order)
    subjects, days = np.divmod(order, 400)
    frame = Frame(np.zeros((1200, 0)), (Groups(subjects),), days, subjects)
    found = whitened(frame.residuals(logs[order]), frame)[days > 0]
    true = (logs[order] - 0.8 * logs[order - 1])[days > 0]
    assert (
        min(np.corrcoef(a, b)[0, 1] for a, b in zip(found.T, true.T, strict=True))
        > 0.99
    )


@pytest.mark.parametrize(
    ("process", "low", "high"), [("lognormal", 0.6, 1), ("root", 0, 0.1)]
)
def test_the_coupling_tells_a_detection_limit_from_chance_absences(process, low, high):
    scores = scores_of(known_network(process, 5)[0])
    assert low <= np.median(COUPLINGS[scores.couplings]) <= high


@pytest.mark.parametrize(("process", "rank"), [("hidden", 4), ("lognormal", 0)])
def test_factors_are_found_only_where_there_are_some(process, rank):
    scores = scores_of(known_network(process, 5)[0], rank="auto")
    assert scores.rank == rank
    assert np.linalg.norm(scores.values, axis=1) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    "given",
    [
        {"formula": "subject"},
        {"subject_column": "subject"},
        {"subject_column": "subject", "time_column": "day"},
    ],
)
def test_a_shuffle_keeps_each_features_cells_in_their_subject(given):
    counts, metadata = series_counts(0)
    metadata = metadata.assign(
        subject=pd.Series(list("abcdef"))[metadata.subject].values
    )
    study, rng = study_of(counts, metadata, **given), np.random.default_rng(0)
    logs = log_amounts(study, rng)
    before, after = (
        cells.toarray().reshape(6, 25, -1)
        for cells in (logs, shuffled(logs, Frame.of(study), rng))
    )
    assert np.array_equal(np.sort(before, axis=1), np.sort(after, axis=1))
    assert np.mean(before[before > 0] == after[before > 0]) < 0.1
    steps = [np.sort(v - np.roll(v, 1, axis=1), axis=1) for v in (before, after)]
    assert np.array_equal(*steps) == ("time_column" in given)
