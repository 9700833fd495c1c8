"""What the kind ``direct`` adds to the folders of a correlation and a network."""

from dataclasses import replace

import networkx as nx
import pandas as pd
import pytest

import q2_arc
from tests.direct_results import GRAPH, direct_correlation

IDS = ["007", "NA", "=1+1", "</script>", 'a\t"b"']
DIRECT = direct_correlation(IDS)


def test_chances_and_centralities_are_saved_and_a_plain_kind_clears_them(tmp_path):
    DIRECT.save(tmp_path)
    loaded = q2_arc.Correlation.load(tmp_path)
    pd.testing.assert_frame_equal(loaded.chance, DIRECT.chance)
    pd.testing.assert_frame_equal(loaded.centrality, DIRECT.centrality)
    replace(DIRECT, kind="overall", chance=None, centrality=None).save(tmp_path)
    loaded = q2_arc.Correlation.load(tmp_path)
    assert loaded.chance is None and loaded.centrality is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"chance": None}, "'direct' must have chance.tsv"),
        ({"kind": "overall"}, "'overall' cannot have chance.tsv"),
        ({"kind": "overall", "chance": None}, "cannot have centrality.tsv"),
        ({"centrality": DIRECT.centrality[::-1]}, "in their order"),
        ({"centrality": DIRECT.centrality.iloc[:, 1:]}, "columns of centrality.tsv"),
        ({"centrality": DIRECT.centrality.assign(hub_chance=2)}, "from 0 to 1"),
        ({"centrality": DIRECT.centrality.assign(degree=float("nan"))}, "0 or more"),
    ],
)
def test_what_does_not_suit_the_kind_is_not_saved(tmp_path, change, message):
    with pytest.raises(ValueError, match=message):
        replace(DIRECT, **change).save(tmp_path / "new")
    assert not list(tmp_path.rglob("*.tsv"))


def test_a_folder_that_has_lost_its_chances_is_refused(tmp_path):
    DIRECT.save(tmp_path)
    (tmp_path / "chance.tsv").unlink()
    with pytest.raises(ValueError, match="must have chance"):
        q2_arc.Correlation.load(tmp_path)


def test_nodes_reach_every_export(tmp_path):
    taxonomy = dict.fromkeys(DIRECT.mean.index, "d__Bacteria") | {"007": "d__A; g__Hub"}
    DIRECT.network(min_correlation=0, taxonomy=taxonomy).save(tmp_path)
    nodes = q2_arc.Network.load(tmp_path).nodes
    assert nodes["edges"].tolist() == [degree for _, degree in GRAPH.degree]
    pd.testing.assert_frame_equal(nodes[list(DIRECT.centrality)], DIRECT.centrality)
    hub = nx.read_graphml(tmp_path / "network.graphml").nodes["007"]
    row = nodes.loc["007"].rename({"degree": "mean_degree"})
    assert hub == {"Feature": "007", **row}
    assert (hub["label"], hub["lineage"]) == ("Hub", "d__A; g__Hub")
    # Three of its seven edges are weaker than 0.1.
    assert (hub["edges"], hub["mean_degree"], hub["hub_chance"]) == (7, 4, 1)


def test_a_collapsed_tables_ids_are_their_own_lineages():
    ids = ["k__Bacteria;p__Firmicutes;g__Blautia", "k__Bacteria;p__Firmicutes;__"]
    nodes = direct_correlation(ids).network().nodes.iloc[:3]
    assert nodes["label"].tolist() == ["Blautia", "Firmicutes", "asv2"]
    assert nodes["lineage"].tolist() == [*ids, ""]
    assert "label" not in DIRECT.network().nodes


@pytest.mark.parametrize(
    ("doubt", "least", "advice"),
    [
        (0.01, 0.9, "Set min_correlation to 0, as infer-network does, for 25 edges"),
        (0.204, 0, "'asv31' with 'asv32', would be kept at max_false_sign_rate=0.21"),
        (0.7, 0, "No link is more likely than not"),
    ],
)
def test_a_network_without_edges_says_what_to_try(doubt, least, advice):
    with pytest.warns(UserWarning, match=advice):
        assert (
            direct_correlation(doubt=doubt).network(min_correlation=least).edges.empty
        )
