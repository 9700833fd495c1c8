"""Each term's share of the variance, and the reads that the filters took."""

import numpy as np
import pandas as pd
import pytest

from q2_arc._report.dropped import dropped_section
from q2_arc._report.explained import explained_section
from q2_arc._settings import Settings
from q2_arc._study.explained import explained
from q2_arc._study.prepare import prepare
from q2_arc._study.table.other_tables import join_tables

RNG = np.random.default_rng(0)
IDS = [f"s{k:02}" for k in range(60)]
METADATA = pd.DataFrame(
    {"diet": list("abc") * 20, "host": [f"h{k % 12}" for k in range(60)]}, IDS
)
METADATA["age"] = RNG.normal(size=60) + (METADATA["diet"] == "a")
RATES = np.exp(np.outer(METADATA["age"], RNG.normal(0, 0.5, 8)) + 0.7)
TABLE = pd.DataFrame(RNG.poisson(RATES), IDS, [f"f{k}" for k in range(8)])
TABLE[["f0", "f1"]] += 1


def adjusted_r2(values, *blocks):
    design = np.column_stack([np.ones(60), *blocks]).astype(float)
    fitted, _, rank, _ = np.linalg.lstsq(design, values, rcond=None)
    left = np.sum((values - design @ fitted) ** 2) / (60 - rank)
    return 1 - left / np.var(values, axis=0, ddof=1).sum()


@pytest.mark.parametrize("layer", ["abundance", "occurrence"])
def test_shares_are_differences_of_adjusted_r2(layer):
    settings = Settings(formula="diet * age", subject_column="host", adjust_depth=False)
    found = explained(prepare(TABLE, METADATA, settings), layer)
    values = np.sqrt(TABLE.div(TABLE.sum(axis=1), axis=0)).to_numpy()
    values = values if layer == "abundance" else 1.0 * (values > 0)
    diet, host = (pd.get_dummies(METADATA[c]).to_numpy() for c in ("diet", "host"))
    age = METADATA[["age"]].to_numpy()
    both, whole = adjusted_r2(values, diet, age), adjusted_r2(values, diet, diet * age)
    expected = {
        "diet": [adjusted_r2(values, diet), both - adjusted_r2(values, age)],
        "age": [adjusted_r2(values, age), both - adjusted_r2(values, diet)],
        "diet:age": [whole - both] * 2,
        "All terms": [whole] * 2,
        "Subjects": [
            adjusted_r2(values, host),
            adjusted_r2(values, host, diet * age) - whole,
        ],
    }
    assert list(found.terms.index) == list(expected)
    np.testing.assert_allclose(found.terms, list(expected.values()), atol=1e-10)
    own = adjusted_r2(values[:, 5], diet, age) - adjusted_r2(values[:, 5], diet)
    assert found.features.loc[5, "age"] == pytest.approx(own)
    assert found.features["age"].isna().sum() == 2 * (layer == "occurrence")


def test_the_table_has_each_formulas_terms_or_is_left_out(tmp_path):
    names = pd.DataFrame({"Feature": TABLE.columns})
    settings = Settings(formula="age", occurrence_formula="diet", adjust_depth=False)
    table = explained_section(tmp_path, prepare(TABLE, METADATA, settings), names)
    assert table["Term"].tolist() == ["age", "diet"]
    assert table["Presence, alone"].isna().tolist() == [True, False]
    bare = prepare(TABLE, None, Settings(adjust_depth=False))
    assert explained_section(tmp_path, bare, names) is None


@pytest.mark.parametrize("several", [False, True])
def test_what_was_dropped_has_names_and_its_share_of_the_reads(tmp_path, several):
    table = (TABLE + 5).assign(rare=0, rarer=0)
    table.loc["s07", ["rare", "rarer"]] = 900, 100
    table.loc["s08"] = [1, 2] + [0] * 8
    given = (
        join_tables(table, [(TABLE + 5).add_prefix("x")], "error") if several else table
    )
    study = prepare(given, None, Settings(min_depth=10))
    taxonomy = pd.Series({"rare": "d__Bacteria; g__Bloom"})
    section, reads = dropped_section(tmp_path, study, taxonomy), table.sum().sum()
    overall = section["tables"][0]
    assert overall["lost"] == pytest.approx(1003 / reads)
    assert overall["in_samples"] == pytest.approx(3 / reads)
    (worst,) = section["worst"].to_dict("records")
    assert worst["Sample"] == "s07"
    assert worst["Share lost"] == pytest.approx(1000 / table.loc["s07"].sum())
    rows = pd.read_csv(tmp_path / "dropped.tsv", sep="\t")
    assert rows["Name"].tolist() == ["s08", "Bloom", "rarer"]
    assert rows["Share of reads"][1] == pytest.approx(900 / reads, rel=1e-5)
