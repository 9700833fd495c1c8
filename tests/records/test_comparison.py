"""A comparison against the truth, and against its draws as dense matrices."""

from dataclasses import replace

import numpy as np
import pytest

from q2_arc._settings import GroupSettings
from q2_arc._study.groups import prepare_groups
from tests.comparisons import CHANGES, FEATURES, GROUPS, three_groups
from tests.fits import advanced, begin, finished, sample
from tests.known_differences import paired

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def dense():
    """(group, draw, d, d) partial correlations."""
    chains, count = three_groups()[0].layer("joint"), len(FEATURES)
    rows = [row for c in chains for row in zip(c.edges, c.partials, strict=True)]
    values = np.zeros((3, len(rows), count * count))
    for draw, (edges, partials) in enumerate(rows):
        values[:, draw, edges[edges >= 0]] = partials[:, edges >= 0]
    values = values.reshape(3, -1, count, count)
    return values + values.swapaxes(2, 3)


def test_the_planted_changes_are_found_and_named():
    comparison = three_groups()[1]
    found = comparison.changes().iloc[:, :5]
    assert set(map(tuple, found.to_numpy())) == {
        (first, GROUPS[2], FEATURES[j], FEATURES[k], change)
        for first in GROUPS[:2]
        for (j, k), change in CHANGES.items()
    }
    (empty,) = (text for text in comparison.warnings if "No difference" in text)
    assert "'1' and '2'" in empty and "weaker than about 0." in empty


@pytest.mark.parametrize(("first", "second"), [(0, 2), (2, 1)])
def test_differences_summarise_the_draws(dense, first, second):
    found = three_groups()[1].difference(GROUPS[first], GROUPS[second])
    draws = dense[second] - dense[first]
    mean, (lower, upper) = (
        draws.mean(axis=0),
        np.quantile(draws, [0.025, 0.975], axis=0),
    )
    np.testing.assert_allclose(found.mean, mean, atol=1e-6)
    np.testing.assert_allclose(found.lower, np.minimum(lower, mean), atol=1e-6)
    np.testing.assert_allclose(found.upper, np.maximum(upper, mean), atol=1e-6)
    assert found.kind == "difference" and found.chance.iloc[6, 7] < 0.5


def test_a_groups_lfsr_is_the_share_of_draws_without_its_sign(dense):
    found, pairs = three_groups()[1].correlation(2), np.triu_indices(len(FEATURES), 1)
    agreeing = np.mean(dense[1] * dense[1].mean(axis=0) > 0, axis=0)
    np.testing.assert_allclose(
        found.lfsr.to_numpy()[pairs], 1 - agreeing[pairs], atol=1e-6
    )


def test_degrees_and_densities_summarise_the_draws(dense):
    comparison, degrees = three_groups()[1], np.sum(np.abs(dense) >= 0.1, axis=3)
    change, rows = degrees[2] - degrees[1], comparison.degrees[-len(FEATURES) :]
    np.testing.assert_allclose(rows["degree"], change.mean(axis=0))
    assert rows["degree"].iloc[0] < -0.5 < 0.5 < rows["degree"].iloc[2]
    density = change.sum(axis=1) / (len(FEATURES) * (len(FEATURES) - 1))
    row = comparison.contrasts.iloc[2]
    assert row["density_upper"] == pytest.approx(np.quantile(density, 0.975))
    hubs = comparison.nodes["hub_chance"].to_numpy().reshape(3, -1)
    net = rows["hub_gained"] - rows["hub_lost"]
    np.testing.assert_allclose(net, hubs[2] - hubs[1], atol=1e-12)


def test_what_is_no_group_or_no_correlation_is_refused(tmp_path):
    comparison = three_groups()[1]
    with pytest.raises(ValueError, match="no group 'x'"):
        comparison.correlation("x")
    with pytest.raises(ValueError, match="needs two groups"):
        comparison.difference(1, "1")
    with pytest.raises(ValueError, match="with its comparison"):
        comparison.difference(1, 2).save(tmp_path)


def test_a_stopped_chain_goes_on_as_if_it_had_not_stopped():
    brief = {"chains": 1, "warmup": 20, "draws": 10, "thin": 1, "random_seed": 1}
    settings = GroupSettings(group_column="group", subject_column="host", **brief)
    settings = replace(settings, rank="auto")
    study = prepare_groups(*paired(0, 40, 12), settings)
    (resumed,) = finished(advanced(begin(study, settings), 24)).layer("joint")
    (whole,) = sample(study, settings).layer("joint")
    for name, values in whole.arrays.items():
        np.testing.assert_array_equal(resumed.arrays[name], values)
