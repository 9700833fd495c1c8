"""Unrelated features give next to no edges, of any kind, through the actions."""

import pandas as pd
import pytest
import qiime2

from tests.tables import independent_counts, shuffled

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]
SHORT = {"chains": 2, "warmup": 200, "draws": 100, "thin": 2, "random_seed": 1}
KINDS = ["abundance", "occurrence", "overall", "covariate"]
TABLES = {
    "few samples": ({"samples": 30}, {}),
    "many samples": ({"samples": 700}, {}),
    "few, sparse and skewed": ({"samples": 30, "absent": 0.6, "spread": 2}, {}),
    "many, sparse and skewed": ({"samples": 700, "absent": 0.85, "spread": 2}, {}),
    "subjects": ({"samples": 200, "subjects": 20}, {"subject_column": "subject"}),
}


def posterior_of(arc, counts, metadata, **model):
    table = qiime2.Artifact.import_data("FeatureTable[Frequency]", counts)
    return arc.fit(table, qiime2.Metadata(metadata), **model, **SHORT).posterior


def edges_of(arc, posterior, kind):
    """The linked pairs, and their share of all pairs."""
    (network,) = arc.network(arc.correlate(posterior, kind).correlation)
    features = network.view(qiime2.Metadata).id_count
    edges = network.view(pd.DataFrame).iloc[:, :2].to_numpy()
    return set(map(frozenset, edges)), 2 * len(edges) / (features * (features - 1))


@pytest.mark.parametrize("name", TABLES)
def test_independent_counts(arc, name):
    table, model = TABLES[name]
    posterior = posterior_of(arc, *independent_counts(**table), formula="sham", **model)
    for kind in KINDS:
        assert edges_of(arc, posterior, kind)[1] < 0.005, kind


def test_features_that_share_only_their_covariates(arc):
    study = independent_counts(200, effect=0.5)
    posterior = posterior_of(arc, *study, formula="group + age")
    for kind in KINDS:
        share = edges_of(arc, posterior, kind)[1]
        assert share > 0.3 if kind == "covariate" else share < 0.005, kind


def test_a_shuffled_study(arc, example):
    table, metadata = example
    metadata = metadata[["diet", "age"]].rename_axis("sample-id")
    posterior = posterior_of(arc, shuffled(table), metadata, formula="diet + age")
    for kind in KINDS:
        assert edges_of(arc, posterior, kind)[1] < 0.005, kind


@pytest.mark.parametrize(
    "table, model",
    [
        ({"samples": 40}, {}),
        ({"samples": 300, "correlation": 0.5}, {}),
        ({"samples": 200, "subjects": 20}, {"subject_column": "subject"}),
    ],
)
def test_overall_finds_planted_pairs(arc, table, model):
    study = independent_counts(pairs=3, **table)
    posterior = posterior_of(arc, *study, formula="group", **model)
    edges = edges_of(arc, posterior, "overall")[0]
    planted = {frozenset([f"f{k:04}", f"f{k + 1:04}"]) for k in (0, 2, 4)}
    assert planted <= edges and len(edges) <= 4
