"""scan-network, and the actions that take what it gives."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import qiime2

import q2_arc
from tests.plugin.test_infer_network import (
    IDS,
    METADATA,
    SAMPLES,
    chained,  # noqa: F401
    imported,
    taxonomy_of,
)

CHAIN = {("007", "NA"), ("=1+1", "NA"), ("</script>", "=1+1")}


def pairs(network):
    edges = network.view(pd.DataFrame)
    return set(zip(edges["source"], edges["target"], strict=True))


@pytest.fixture(scope="module")
def product(chained):  # noqa: F811
    """A metabolite that follows f5, and is 0 in half of the samples."""
    counts = chained.view(pd.DataFrame).loc[SAMPLES]
    made = np.log1p(counts["f5"]) + np.random.default_rng(1).normal(0, 0.4, len(counts))
    values = {
        "=toxin": np.exp(made) * (made > made.median()),
        "other": range(len(made)),
    }
    return pd.DataFrame(values, METADATA.index).astype(float)


@pytest.fixture(scope="module")
def scanned(arc, chained, product):  # noqa: F811
    return arc.scan_network(
        chained,
        qiime2.Metadata(METADATA),
        taxonomy_of(IDS),
        formula="group",
        measured=qiime2.Metadata(product),
        random_seed=1,
    )


def test_the_network_has_the_links_and_marks_the_measured_nodes(scanned):
    for artifact in scanned:
        artifact.validate("max")
    assert pairs(scanned.network) == CHAIN | {("f5", "=toxin")}
    nodes = scanned.network.view(q2_arc.Network).nodes
    assert list(nodes.index[nodes["measured"].astype(bool)]) == ["=toxin", "other"]
    assert nodes.loc["007", "label"] == "Genus0"


def test_other_actions_take_its_results(arc, scanned):
    (direct,) = arc.correlate(scanned.posterior, kind="direct")
    assert pairs(arc.network(direct, min_correlation=0).network) == pairs(
        scanned.network
    )
    (marginal,) = arc.correlate(scanned.posterior, kind="marginal")
    assert pairs(arc.network(marginal).network) >= CHAIN | {("007", "=1+1")}
    changes = arc.fold_changes(scanned.posterior).fold_changes.view(pd.DataFrame)
    assert changes["group[b]"].idxmax() == "f0"
    with pytest.raises(ValueError, match="from scan-network.*fold-changes"):
        arc.effects(scanned.posterior)


def test_the_summary_gives_the_check_and_the_methods(arc, scanned, tmp_path):
    arc.summarize(scanned.posterior).visualization.export_data(tmp_path)
    page = " ".join((tmp_path / "index.html").read_text().split())
    assert "the table gives <strong>4 edges</strong>" in page
    assert "no links, gives <strong>0 edges</strong>" in page
    assert "2 measured variables" in page and "Meinshausen" in page


def test_the_command_line_takes_a_feature_table_as_readings(qiime, chained, product):  # noqa: F811
    chained.save("table.qza")
    imported(product).save("metabolites.qza")
    qiime(
        "qiime arc scan-network --i-table table.qza --m-measured-file metabolites.qza "
        "--p-random-seed 1 --output-dir net"
    )
    assert ("f5", "=toxin") in pairs(qiime2.Artifact.load(Path("net/network.qza")))
