"""Two tables whose depths vary apart, through the actions."""

import pandas as pd
import pytest
import qiime2

import q2_arc
from tests.fits import BRIEF
from tests.several_tables import LINK, edges_of, two_tables

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]
SHORT = {"chains": 2, "warmup": 200, "draws": 100, "thin": 1, "random_seed": 1}


def inputs(first, *others):
    first, *others = (
        qiime2.Artifact.import_data("FeatureTable[Frequency]", table)
        for table in (first, *others)
    )
    return {"table": first, "other_tables": others or None}


def edges(network):
    return edges_of(network.view(q2_arc.Network))[0]


def test_independent_tables_give_next_to_no_edges_unless_merged(arc):
    first, second = two_tables()
    posterior, _ = arc.fit(**inputs(first, second), **SHORT)
    for kind in "abundance", "occurrence", "overall":
        assert len(edges(*arc.network(*arc.correlate(posterior, kind)))) < 0.01 * 780
    assert len(edges(arc.infer_network(**inputs(first, second), **SHORT).network)) <= 2
    merged = arc.fit(**inputs(first.join(second)), **SHORT).correlation
    assert len(edges(*arc.network(merged))) > 100


def test_a_planted_link_is_found(arc):
    tables = inputs(*two_tables(link=0.8))
    found = arc.network(arc.fit(**tables, **SHORT).correlation).network
    assert edges_of(found.view(q2_arc.Network))[1] == {LINK}
    results = arc.infer_network(**tables, **SHORT)
    assert edges(results.network) == {LINK}
    for artifact in results:
        artifact.validate("max")
    nodes = results.network.view(qiime2.Metadata).get_column("table")
    assert [nodes.get_value(name) for name in LINK] == ["1", "2"]


@pytest.mark.parametrize("name", ["fit", "infer_network"])
def test_the_pipelines_and_extend_keep_the_tables(arc, name):
    first, second = two_tables(samples=40, features=6)
    given = inputs(first, second[1:]) | BRIEF | {"missing": "drop"}
    whole, parallel = (getattr(arc, n)(**given) for n in (name, f"{name}_parallel"))
    pd.testing.assert_frame_equal(
        parallel.correlation.view(pd.DataFrame), whole.correlation.view(pd.DataFrame)
    )
    _, longer = arc.extend(parallel.posterior, sweeps=40)
    assert longer.view(q2_arc.Correlation).tables[list(LINK)].tolist() == [1, 2]
    with pytest.raises(ValueError, match="Table 2 .* lacks 1 sample .*'s0000'"):
        getattr(arc, f"{name}_parallel")(**given | {"missing": "error"})


def test_cross_validate_and_compare_networks_take_them(arc, tmp_path):
    first, second = two_tables(samples=40, features=6)
    groups = pd.DataFrame({"group": ["x", "y"] * 20}, first.index.rename("sample-id"))
    given = inputs(first, second) | BRIEF | {"metadata": qiime2.Metadata(groups)}
    (page,) = arc.cross_validate(**given, formula="group", folds=2)
    page.export_data(tmp_path)
    scores = pd.read_csv(tmp_path / "features.tsv", sep="\t", index_col=0)
    assert scores.loc[list(LINK), "Table"].tolist() == [1, 2]
    (comparison,) = arc.compare_networks(**given, group_column="group")
    comparison.validate("max")
    (correlation,) = arc.extract_group(comparison, "y")
    assert correlation.view(q2_arc.Correlation).tables[list(LINK)].tolist() == [1, 2]
