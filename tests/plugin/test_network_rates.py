"""The rate that infer-network states, on tables with no links and with known ones."""

import numpy as np
import pandas as pd
import pytest
import qiime2

from tests.known_networks import CONFOUNDERS, confounded, known_network

pytestmark = pytest.mark.slow

SHORT = {"chains": 2, "warmup": 150, "draws": 100, "thin": 2, "random_seed": 1}


def edges_of(arc, counts, metadata=None, **parameters):
    table = qiime2.Artifact.import_data("FeatureTable[Frequency]", counts)
    if metadata is not None:
        metadata = qiime2.Metadata(metadata.rename_axis("sample-id"))
    found = arc.infer_network(table=table, metadata=metadata, **SHORT, **parameters)
    return found.network.view(pd.DataFrame)


@pytest.mark.parametrize("confounder", CONFOUNDERS)
def test_features_that_share_only_a_cause_are_not_linked(arc, confounder):
    counts, metadata, parameters = confounded(confounder, 5, 200, 40)
    edges = edges_of(arc, counts, metadata, **parameters)
    if confounder == "dominance":  # Those three do exclude each other.
        edges = edges[
            ~edges[["source", "target"]].isin(counts.columns[-3:]).all(axis=1)
        ]
    assert len(edges) <= 2


def test_a_cause_that_is_left_out_does_link_them(arc):
    assert len(edges_of(arc, confounded("covariate", 5, 200, 40)[0])) > 2


@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (30, {}),
        (700, {}),
        (150, {"rank": "auto"}),
        (150, {"rank": 2}),
        (150, {"coupled": False}),
        (150, {"power": 0.5}),
        (150, {"power": 0.5, "coupled": False}),
    ],
    ids=str,
)
def test_independent_counts_are_not_linked(arc, samples, options):
    assert len(edges_of(arc, confounded("depth", 6, samples, 40)[0], **options)) <= 2


def test_most_links_are_found_and_few_edges_are_false(arc):
    right = wrong = links = 0
    for process in "lognormal", "root", "dynamics":
        counts, truth = known_network(process, 7, 300, 50)
        edges = edges_of(arc, counts)
        true = [
            truth.loc[pair] for pair in zip(edges.source, edges.target, strict=True)
        ]
        agree = np.count_nonzero(edges["weight"] * true > 0)
        right, wrong = right + agree, wrong + len(edges) - agree
        links += np.count_nonzero(truth) // 2
    assert right > 0.6 * links
    # The stated 5%, and two standard errors of a share of this many edges.
    assert wrong <= 0.05 * (right + wrong) + 2 * np.sqrt(0.05 * (right + wrong))
