import pandas as pd
import pytest

from q2_arc._study.taxa import describe_features

ABOVE = "k__Bacteria; p__Firmicutes; c__Clostridia; o__Clostridiales; "


@pytest.mark.parametrize(
    "taxon, label",
    [
        (ABOVE + "f__Lachnospiraceae; g__; s__", "Lachnospiraceae"),
        (ABOVE + "f__Lachnospiraceae; g__Blautia; s__obeum", "Blautia obeum"),
        (ABOVE + "f__L; g__Blautia; s__Blautia_obeum", "Blautia obeum"),
        (ABOVE + "f__L; g__Blautia; s__uncultured_bacterium", "Blautia"),
        (ABOVE + "f__L; g__uncultured; s__gut_metagenome", "L"),
        ("D_0__Bacteria;D_1__Firmicutes;__;__", "Firmicutes"),
        ("Bacteria;Firmicutes;Bacilli", "Bacilli"),
        ("Unassigned", "x"),
        ("", "x"),
    ],
)
def test_a_label_is_the_lowest_named_rank(taxon, label):
    assert describe_features(["x"], pd.Series({"x": taxon}))["labels"] == [label]


@pytest.mark.parametrize(
    "ids, labels",
    [
        (["7", "4b5eeb300368260019c1"], ["A (7)", "A (4b5eeb)"]),
        (["TACGGAGGATCC", "TACGGAGGATCA"], ["A (1)", "A (2)"]),
    ],
)
def test_features_of_one_taxon_get_distinct_labels(ids, labels):
    assert describe_features(ids, pd.Series("g__A", ids))["labels"] == labels


def test_the_ids_of_a_collapsed_table_are_their_own_taxonomy():
    found = describe_features(["k__Bacteria;p__Firmicutes;__", "a;b"], None)
    assert found["labels"] == ["Firmicutes", "a;b"]
    assert found["ranks"] == ["Kingdom", "Phylum"]


def test_the_taxonomy_of_another_table_is_refused():
    with pytest.raises(ValueError, match="none of the features.*'a'.*'z'"):
        describe_features(["a"], pd.Series({"z": "g__A"}))
