"""Our outputs in other plugins, through the command line."""

import json
from pathlib import Path

import pandas as pd
import pytest
import qiime2

pytestmark = pytest.mark.usefixtures("consumers")


def page(path):
    qiime2.Visualization.load(path).export_data("page")
    return "".join(file.read_text() for file in Path("page").glob("*.html"))


@pytest.mark.parametrize("rank", [1, 2, "auto"])
def test_emperor_draws_the_biplot_with_modules(qiime, arc, table, metadata, rank):
    fitted = arc.fit(table, rank=rank, warmup=30, draws=20, thin=1, random_seed=1)
    arc.ordinate(fitted.posterior).biplot.save("biplot.qza")
    arc.network(fitted.correlation).network.save("network.qza")
    metadata.save("metadata.tsv")
    qiime(
        "qiime emperor biplot --i-biplot biplot.qza --p-number-of-features 10 "
        "--m-sample-metadata-file metadata.tsv --m-feature-metadata-file network.qza "
        "--o-visualization biplot.qzv"
    )
    text = page("biplot.qzv")
    assert all(json.dumps(name) in text for name in ("plain", "s31", "module"))


def test_tabulate_shows_effects(qiime, arc, fitted):
    arc.effects(fitted.posterior).effects.save("effects.qza")
    qiime("qiime metadata tabulate --m-input-file effects.qza --o-visualization t.qzv")
    text = page("t.qzv")
    assert all(json.dumps(name) in text for name in ("age:lfsr", "007", "NA"))


def test_tabulate_joins_probabilities_to_metadata(qiime, arc, fitted, metadata):
    arc.predict(fitted.posterior, metadata).occurrence.save("occurrence.qza")
    metadata.save("metadata.tsv")
    qiime(
        "qiime metadata tabulate --m-input-file occurrence.qza "
        "--m-input-file metadata.tsv --o-visualization t.qzv"
    )
    text = page("t.qzv")
    assert all(json.dumps(name) in text for name in ("plain", "left palm"))


def test_a_simulated_table_is_filtered_by_its_covariates(qiime, arc):
    table, covariates, _ = arc.simulate(samples=30, features=8, random_seed=1)
    table.save("table.qza")
    covariates.save("covariates.qza")
    qiime(
        "qiime feature-table filter-samples --i-table table.qza --p-where 'x1 > 0' "
        "--m-metadata-file covariates.qza --o-filtered-table kept.qza"
    )
    kept = qiime2.Artifact.load("kept.qza").view(pd.DataFrame).index
    assert set(kept) == set(covariates.view(pd.DataFrame).query("x1 > 0").index)
