"""A correlation's sparse form as an artifact."""

import pandas as pd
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
