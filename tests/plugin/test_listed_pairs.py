"""A correlation's sparse form as an artifact."""

import pandas as pd
import pytest
import qiime2

from tests.listed import listed_correlation


def test_listed_pairs_pass_through_the_actions(arc):
    found = listed_correlation(measured=2)
    artifact = qiime2.Artifact.import_data("ArcCorrelation", found)
    artifact.validate("max")
    pd.testing.assert_frame_equal(artifact.view(pd.DataFrame), found.mean, atol=1e-8)
    (network,) = arc.network(artifact)
    network.validate("max")
    marks = network.view(qiime2.Metadata).to_dataframe()["measured"]
    assert list(marks.index[marks == "True"]) == ["acid 0", "acid 1"]
    arc.distance(artifact).distance_matrix.validate("max")


@pytest.mark.slow
def test_plot_network_colours_by_metadata_and_is_the_same_each_time(arc, tmp_path):
    found = listed_correlation().network()
    network = qiime2.Artifact.import_data("ArcNetwork", found)
    kinds = pd.DataFrame({"oxygen": ["aerobe", "anaerobe"] * 20}, found.nodes.index)
    options = {"feature_metadata": qiime2.Metadata(kinds), "color_by": "oxygen"}
    for name in "ab":
        (page,) = arc.plot_network(network, labels=3, width_mm=60, **options)
        page.export_data(tmp_path / name)
    first, second = ((tmp_path / name / "network.svg").read_text() for name in "ab")
    assert first == second and ">anaerobe<" in first and first.count(">asv") == 3
