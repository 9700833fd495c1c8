"""Fold changes through the action: its nulls, released fits, and what Qurro needs."""

import itertools

import numpy as np
import pandas as pd
import pytest
import qiime2

import q2_arc
from tests.plugin.study import FEATURES
from tests.plugin.test_released import RELEASED, stored
from tests.tables import independent_counts

pytestmark = pytest.mark.filterwarnings("ignore")
# Fold changes read the study, and not the draws.
SHORTEST = {"chains": 1, "warmup": 0, "draws": 4, "thin": 1, "random_seed": 1}
OPTIONS = list(
    itertools.product(["overall", "abundance"], ["total", "typical", "load"])
)


def statistic(frame, name):
    return frame.loc[:, frame.columns.str.endswith(f":{name}")].to_numpy()


@pytest.mark.parametrize("subjects", [0, 15])
def test_sham_terms_are_not_called_whatever_the_options(arc, subjects):
    counts, metadata = independent_counts(60, 120, absent=0.4, subjects=subjects)
    unit = metadata["subject"].str[1:].astype(int)
    metadata["diet"] = np.array(["x", "y", "z"])[unit % 3]
    metadata["load"] = np.random.default_rng(0).lognormal(20, 0.5, 60)
    model = {"formula": "diet + sham", "load_column": "load", **SHORTEST}
    if subjects:
        model["subject_column"] = "subject"
    table = qiime2.Artifact.import_data("FeatureTable[Frequency]", counts)
    posterior = arc.fit(table, qiime2.Metadata(metadata), **model).posterior
    for (part, relative_to), contrasts in zip(
        OPTIONS, itertools.cycle(["pairwise", "reference"])
    ):
        (found,) = arc.fold_changes(posterior, part, relative_to, contrasts, 0.9)
        found = found.view(pd.DataFrame)
        assert found.shape[1] == 8 * (4 if contrasts == "pairwise" else 3)
        assert np.mean(statistic(found, "fsr") <= 0.05) < 0.01
        missed = (statistic(found, "lower") > 0) | (statistic(found, "upper") < 0)
        assert 0.03 < missed.mean() < 0.13, (part, relative_to)


def test_the_action_gives_what_python_does(arc, fitted):
    (artifact,) = arc.fold_changes(fitted.posterior, "abundance", "typical", level=0.8)
    found = artifact.view(qiime2.Metadata).to_dataframe()
    expected = fitted.posterior.view(q2_arc.Posterior).fold_changes(
        part="abundance", relative_to="typical", level=0.8
    )
    pd.testing.assert_frame_equal(found, expected, check_names=False)


@pytest.mark.slow
def test_the_table_alone_gives_what_its_posterior_does(arc, tmp_path):
    counts, metadata = independent_counts(40, 12, effect=1, subjects=10)
    table = qiime2.Artifact.import_data("FeatureTable[Frequency]", counts)
    metadata["day"] = np.arange(40) // 10
    model = {
        "formula": "group * age",
        "subject_column": "subject",
        "time_column": "day",
    }
    model |= {"metadata": qiime2.Metadata(metadata)}
    changes, direct = arc.differential_abundance(table, **model, level=0.9)
    (later,) = arc.fold_changes(arc.scan_network(table, **model).posterior, level=0.9)
    pd.testing.assert_frame_equal(direct.view(pd.DataFrame), later.view(pd.DataFrame))

    again = qiime2.Artifact.load(changes.save(str(tmp_path / "changes.qza")))
    again.validate("max")
    tests = again.view(qiime2.Metadata).to_dataframe()
    assert list(tests)[1::2] == ["group:q", "age:q", "group:age:q"]
    np.testing.assert_allclose(tests["age:p"], direct.view(pd.DataFrame)["age:p"])


def test_it_meets_the_demands_of_qurro(arc, fitted):
    """Qurro wants IDs of the table, finite numbers, and names that survive escaping."""
    (artifact,) = arc.fold_changes(fitted.posterior, contrasts="pairwise")
    artifact.validate("max")
    ranks = artifact.view(pd.DataFrame)
    assert set(ranks.index) == set(FEATURES)
    assert np.isfinite(ranks.to_numpy(float)).all()
    assert ranks.columns.str.translate(
        str.maketrans(".:[]\\", "_;()|", "'\"")
    ).is_unique


def test_a_released_fit_gives_the_regression_of_its_table(arc):
    (found,) = arc.fold_changes(stored("0.1.0/paper/posterior"), "abundance")
    found = found.view(pd.DataFrame)
    fit = stored("0.1.0/paper/posterior").view(q2_arc.Posterior)
    counts = pd.read_csv(RELEASED / "0.1.0/paper/table.tsv", sep="\t", index_col=0)
    metadata = qiime2.Metadata.load(
        RELEASED / "0.1.0/paper/metadata.tsv"
    ).to_dataframe()
    counts = counts.loc[fit.sample_ids, fit.feature_ids]
    diet, age = (metadata.loc[counts.index, name] for name in ("diet", "age"))
    design = np.column_stack([age**0, diet == "meat", diet == "vegan", age])
    for name, shares in counts.div(counts.sum(axis=1), axis=0).items():
        held = (shares > 0).to_numpy()
        slopes = np.linalg.lstsq(design[held], np.log2(shares[held]), rcond=None)[0]
        terms = ["diet[meat]", "diet[vegan]", "age"]
        np.testing.assert_allclose(found.loc[name, terms], slopes[1:], atol=1e-4)


@pytest.mark.parametrize("part, relative_to", [OPTIONS[2], OPTIONS[4]])
def test_a_released_fit_with_every_option(arc, part, relative_to):
    posterior = stored("0.1.0/every-option/posterior")
    (found,) = arc.fold_changes(posterior, part, relative_to, "pairwise")
    found = found.view(pd.DataFrame)
    assert np.isfinite(found.to_numpy()).all()
    if part == "abundance":
        assert "diet[meat vs fish]:age" in found and "log(age)" not in found
    else:
        assert "diet[meat vs fish]:age" in found and "log(age)" in found
