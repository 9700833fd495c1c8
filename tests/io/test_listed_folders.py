"""The files of a correlation's sparse form, and GraphML for other programs."""

import networkx as nx
import pandas as pd
import pytest

from q2_arc import Correlation
from tests.direct_results import direct_correlation
from tests.listed import listed_correlation

IDS = ["007", "NA", "a\tb", 'say "x"', "µ", "<a&b>\n", *"abcdefghijklmn"]


@pytest.mark.parametrize("kind", ["direct", "marginal"])
@pytest.mark.parametrize("pairs", [0, 30])
def test_listed_pairs_survive_and_replace_squares(kind, pairs, tmp_path):
    direct_correlation().save(tmp_path)
    found = listed_correlation(22, pairs, kind, 2, ids=IDS, level=0.8, warnings=["Hm."])
    found.save(tmp_path)
    assert not (tmp_path / "correlation.tsv").exists()
    loaded = Correlation.load(tmp_path)
    pd.testing.assert_frame_equal(loaded.pairs(), found.pairs(), atol=1e-8)
    pd.testing.assert_series_equal(loaded.measured, found.measured)
    assert (loaded.kind, loaded.level, loaded.warnings) == (kind, 0.8, ("Hm.",))
    assert loaded.feature_ids[:20] == IDS


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("pairs.tsv", "asv0\t", "other\t", "names features that features.tsv"),
        ("pairs.tsv", "\t0.01\t", "\t1.5\t", "'lfsr' of pairs.tsv .* from 0 to 1"),
        ("pairs.tsv", "\t0.01\t", "\tlow\t", "not all numbers"),
        ("pairs.tsv", "lower\tupper", "upper\tlower", "columns of pairs.tsv must be"),
        ("features.tsv", "asv1\t", "asv0\t", "each feature once"),
        ("features.tsv", "False", "no", "True or False"),
        ("format.json", '"direct"', '"marginal"', "cannot have a column 'chance'"),
        ("format.json", '"direct"', '"overall"', "must have the square layout"),
        ("format.json", '"pairs"', '"square"', "Missing correlation.tsv"),
        ("format.json", '"pairs"', "[]", "layout must be square or pairs"),
    ],
)
def test_damage_is_named(file, old, new, message, tmp_path):
    listed_correlation().save(tmp_path)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new, 1))
    with pytest.raises(ValueError, match=message):
        Correlation.load(tmp_path)


def test_graphml_is_the_graph_with_columns_for_cytoscape_and_gephi(tmp_path):
    network = listed_correlation(20, 60, ids=IDS).network()
    network.save(tmp_path)
    read, graph = nx.read_graphml(tmp_path / "network.graphml"), network.to_networkx()
    assert graph.graph.items() <= read.graph.items()
    for _, node in graph.nodes(data=True):
        node["mean_degree"] = node.pop("degree")
    for *_, edge in graph.edges(data=True):
        edge["abs_weight"] = abs(edge["weight"])
        edge["sign"] = "positive" if edge["weight"] > 0 else "negative"
    assert dict(read.nodes(data=True)) == dict(graph.nodes(data=True))
    assert nx.to_dict_of_dicts(read) == nx.to_dict_of_dicts(graph)
