"""The sparse form of a correlation, against the square form of the same values."""

import tracemalloc
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from q2_arc import Correlation, Network
from q2_arc._numerics.runtime import resources
from q2_arc._records.correlation import listed_pairs, values_at
from tests.listed import listed_correlation

ONE = {"first": [0], "second": [2], "mean": 0.5, "lower": 0.4, "upper": 0.6}
ONE = pd.DataFrame(ONE).assign(lfsr=0.01, chance=0.99)


@pytest.mark.parametrize(("kind", "end"), [("direct", 0), ("marginal", 1)])
def test_frames_fill_in_the_pairs_that_are_not_listed(kind, end):
    found = Correlation.from_pairs(kind=kind, ids="abc", pairs=ONE)
    assert found.mean.to_numpy().tolist() == [[1, 0, 0.5], [0, 1, 0], [0.5, 0, 1]]
    assert found.lfsr.loc["a"].tolist() == [0, 1, 0.01]
    assert found.lower.loc["c"].tolist() == [0.4, -end, 1]
    assert found.upper.loc["c"].tolist() == [0.6, end, 1]
    assert (found.chance is None) == (kind == "marginal")
    assert found.pairs().iloc[:, :3].to_numpy().tolist() == [["a", "c", 0.5]]
    asked = np.array([2, 1, 0]), np.array([0, 2, 1])
    assert values_at(found, "lfsr", asked).tolist() == [0.01, 1, 1]


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        (ONE.assign(first=2), "two features"),
        (ONE.assign(second=3), "two features"),
        (pd.concat([ONE, ONE]), "more than once"),
    ],
)
def test_pairs_must_be_distinct(pairs, message):
    with pytest.raises(ValueError, match=message):
        Correlation.from_pairs(kind="direct", ids="abc", pairs=pairs)


@pytest.mark.parametrize("kind", ["direct", "marginal"])
@pytest.mark.parametrize(("rate", "least"), [(0.05, 0), (0.2, 0.3)])
def test_both_forms_give_one_network(kind, rate, least):
    listed = listed_correlation(kind=kind, measured=3)
    square = replace(listed)
    assert listed_pairs(square) is None
    ours, theirs = (
        form.network(max_false_sign_rate=rate, min_correlation=least)
        for form in (listed, square)
    )
    assert len(ours.edges) > 10
    pd.testing.assert_frame_equal(ours.edges, theirs.edges)
    pd.testing.assert_frame_equal(ours.nodes, theirs.nodes)


def test_a_list_that_ends_before_the_rate_is_spent_says_so():
    found = Correlation.from_pairs(kind="marginal", ids="abc", pairs=ONE)
    with pytest.warns(UserWarning, match="may lack further edges"):
        found.network()
    with pytest.warns(UserWarning, match="distance of a correlation of 0"):
        found.distance()
    whole = Correlation.from_pairs(
        kind="marginal", ids="ab", pairs=ONE.assign(second=1)
    )
    assert whole.network().warnings == ()
    pairs = pd.concat([ONE, ONE.assign(second=1)])
    readings = {"ids": "abc", "pairs": pairs, "measured": [False, True, True]}
    assert Correlation.from_pairs(kind="marginal", **readings).network().warnings == ()


def test_measured_nodes_are_marked_and_have_no_taxon_or_table(tmp_path):
    ids = [f"asv{k}" for k in range(38)]
    tables = pd.Series([1] * 20 + [2] * 18, ids)
    listed_correlation(measured=2, tables=tables).save(tmp_path / "correlation")
    taxonomy = dict.fromkeys([*ids, "acid 0"], "d__Bacteria; p__Firmicutes")
    network = Correlation.load(tmp_path / "correlation").network(taxonomy=taxonomy)
    assert network.warnings == ()
    network.save(tmp_path)
    nodes = Network.load(tmp_path).nodes[["measured", "table", "label", "lineage"]]
    assert nodes.loc["acid 0"].tolist() == [True, 0, "acid 0", ""]
    assert nodes["measured"].sum() == 2
    marks = nx.read_graphml(tmp_path / "network.graphml").nodes(data="measured")
    assert [name for name, mark in marks if mark] == ["acid 0", "acid 1"]


def test_squares_are_refused_past_the_memory(monkeypatch):
    found = listed_correlation(1000)
    monkeypatch.setattr(resources, "memory_limit", lambda: 2**24)
    with pytest.raises(ValueError, match="square frame of 'lfsr' for 1,000 features"):
        _ = found.lfsr
    with pytest.raises(ValueError, match="A distance matrix.*min_prevalence"):
        found.distance()


@pytest.mark.slow
def test_a_large_table_needs_no_square(tmp_path):
    found = listed_correlation(8000, 1500, "marginal")
    found.network()  # Loads the kernel.
    tracemalloc.start()
    found.save(tmp_path / "correlation")
    Correlation.load(tmp_path / "correlation").network().save(tmp_path / "network")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8000**2 / 4
