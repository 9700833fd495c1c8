import pandas as pd
import pytest

from q2_arc._study.table.taxa import describe_features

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
        (["k__Bacteria", "g__Blautia", "s__obeum"], "Blautia obeum"),
        (
            "g__Phocaeicola_A_858004; s__Phocaeicola_A_858004 dorei",
            "Phocaeicola_A_858004 dorei",
        ),
        ("k__Bacteria", "unclassified Bacteria"),
        ("Archaea;__;__", "unclassified Archaea"),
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


FUNGUS = "k__Fungi;p__Ascomycota;c__S;o__H;f__Nectriaceae;g__Fusarium;"
MITIS = "k__Bacteria|p__Firmicutes|g__Streptococcus|s__Streptococcus_mitis"


@pytest.mark.parametrize(
    "taxon, label",
    [
        (FUNGUS + "s__Fusarium_oxysporum;sh__SH0000001.10FU", "Fusarium oxysporum"),
        (FUNGUS + "s__unidentified;sh__SH0000001.10FU", "Fusarium"),
        ("k__Fungi;Fusarium;Fusarium_oxysporum;SH0000001.10FU", "Fusarium oxysporum"),
        ("k__Fungi;g__Fungi_gen_Incertae_sedis", "unclassified Fungi"),
        ("Bacteria;Bacteroides;fragilis", "Bacteroides fragilis"),
        ("Bacteroides; fragilis;", "Bacteroides fragilis"),
        ("Bacteroides(100);fragilis(97);", "Bacteroides fragilis"),
        ("Bacteria;Bacteroides;Bacteroides_fragilis", "Bacteroides fragilis"),
        ("Bacteria;Acidobacteriota;vadinHA49", "vadinHA49"),
        ("f__Rikenellaceae;g__dgA-11_gut_group", "dgA-11_gut_group"),
        (MITIS, "Streptococcus mitis"),
        (MITIS + "|t__SGB8163", "Streptococcus mitis"),
        (MITIS.replace("|", "."), "Streptococcus mitis"),
        (MITIS.upper()[:3] + MITIS[3:], "Streptococcus mitis"),
        ("s__Streptococcus_mitis", "Streptococcus mitis"),
    ],
)
def test_a_species_is_labelled_with_its_genus(taxon, label):
    assert describe_features(["x"], pd.Series({"x": taxon}))["labels"] == [label]
    if "(" not in taxon and "vadin" not in taxon:
        assert describe_features([taxon], None)["labels"] == [label]


def test_ranks_are_read_from_an_id_with_bars():
    found = describe_features([MITIS], None)
    assert found["ranks"] == ["Kingdom", "Phylum", "Genus", "Species"]
    assert found["lineages"][0][:3] == ["Bacteria", "Firmicutes", "Streptococcus"]


@pytest.mark.parametrize("name", ["PWY-5: x|g__A.s__A_b", "gi|123|ref", "Otu1;size=4"])
def test_an_id_that_is_no_lineage_is_its_own_label(name):
    assert describe_features([name], None)["labels"] == [name]


def test_genome_bins_of_one_species_are_told_apart_by_their_numbers():
    ids = [f"{MITIS}|t__SGB8163", f"{MITIS}|t__SGB8168"]
    labels = ["Streptococcus mitis (SGB8163)", "Streptococcus mitis (SGB8168)"]
    assert describe_features(ids, None)["labels"] == labels


def test_a_table_of_kingdoms_has_nothing_unclassified():
    assert describe_features(["k__Bacteria"], None)["labels"] == ["Bacteria"]
