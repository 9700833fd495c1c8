import numpy as np
import pytest
from skbio import DistanceMatrix
from skbio.stats.distance import mantel
from skbio.stats.ordination import pcoa

from q2_arc._records.distance import distance
from tests.synthetic import build_correlation, factor_correlation


def test_distance_is_half_the_chord_between_standardised_features():
    data = np.random.default_rng(0).normal(size=(6, 30))
    ids = ["007", "1.10", "NA", "a b;c", "33001E607", "=1"]
    found = distance(build_correlation(np.corrcoef(data), ids=ids))
    units = data - data.mean(axis=1, keepdims=True)
    units /= np.linalg.norm(units, axis=1, keepdims=True)
    assert found.ids == tuple(ids)
    np.testing.assert_allclose(
        found.data, np.linalg.norm(units[:, None] - units, axis=2) / 2
    )


def test_rounding_past_one_gives_no_nan():
    over = 1 + 1e-7
    found = distance(build_correlation([[over, over, -1], [over, 1, -1], [-1, -1, 1]]))
    assert found.condensed_form().tolist() == [0, 1, 1]


def test_pcoa_embeds_the_distances_exactly():
    found = distance(build_correlation(factor_correlation(15)))
    points = pcoa(found).samples.to_numpy()
    embedded = np.linalg.norm(points[:, None] - points, axis=2)
    np.testing.assert_allclose(embedded, found.data, atol=1e-9)
    statistic, _, _ = mantel(found, DistanceMatrix(embedded, found.ids), permutations=0)
    assert statistic == pytest.approx(1)
