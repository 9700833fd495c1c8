import numpy as np
import pandas as pd
import pytest

from tests.study.inputs import draw_amounts, from_table, sequence

LEAVES = [("k__A", f"p__P{k // 4}", f"g__G{k}") for k in range(12)]


def leaves(seed=0, features=12):
    rng = np.random.default_rng(seed)
    return sequence(rng, draw_amounts(rng, 40, features))


def clades(separator="|", pad=False):
    columns = {}
    for path, counts in zip(LEAVES, leaves().T, strict=True):
        for depth in (1, 2, 3):
            name = separator.join(path[:depth] + ("__",) * (3 - depth) * pad)
            columns[name] = columns.get(name, 0) + counts
    return pd.DataFrame(columns)


@pytest.mark.parametrize("separator", ["|", ";", "; ", "."])
@pytest.mark.parametrize("places", [None, 0, 1, 2, 5])
def test_clades_beside_their_ancestors_are_refused(separator, places):
    table = clades(separator)
    if places is not None:
        table = (100 * table.div(table["k__A"], axis=0)).round(places)
    with pytest.raises(ValueError, match="nested.*'k__A' holds 'k__A.*Keep one rank"):
        from_table(table)


def test_ancestors_that_are_padded_to_full_length_are_refused():
    with pytest.raises(ValueError, match="'k__A;__;__' holds 'k__A;p__P0;__'"):
        from_table(clades(";", pad=True))


def test_one_sum_among_leaves_is_refused_and_its_unresolved_part_is_counted():
    table = pd.DataFrame(leaves(), columns=["A;B;__", "A;B;C", *"cdefghijkl"])
    table["A;B"] = table["A;B;__"] + table["A;B;C"]
    with pytest.raises(ValueError, match="'A;B' holds 'A;B;__', 'A;B;C'"):
        from_table(table)


@pytest.mark.parametrize("separator", ["|", ";"])
def test_clades_that_lost_some_children_are_refused(separator):
    table = clades(separator)
    gone = table.filter(regex="G(0|4|8)$").columns
    with pytest.raises(ValueError, match="nested"):
        from_table(table.drop(columns=[*gone, "k__A"]))


@pytest.mark.parametrize("exact", [True, False])
def test_pathways_beside_their_parts_by_species_are_refused(exact):
    rng, counts, columns = np.random.default_rng(0), leaves() / 7, {}
    for k in range(4):
        name, parts = f"PWY-{k}: &beta;-oxidation", counts[:, 3 * k : 3 * k + 3]
        columns[name] = parts.sum(axis=1) * (1 if exact else rng.uniform(1, 1.5, 40))
        strata = ["g__A.s__A_b", "g__C.s__C_d", "unclassified"]
        columns |= {f"{name}|{s}": x for s, x in zip(strata, parts.T, strict=True)}
    table = pd.DataFrame(columns)
    with pytest.raises(ValueError, match=r"'PWY-\d: &beta;-oxidation' holds.*pathways"):
        from_table(table)
    assert len(from_table(table.filter(like="|")).feature_ids) == 12


@pytest.mark.parametrize("separator", ["|", ";"])
@pytest.mark.parametrize("ending", [[], ["__"], ["g__"]])
@pytest.mark.parametrize("dominant", [False, True])
def test_unresolved_leaves_that_are_no_sums_are_fitted(separator, ending, dominant):
    unresolved = [("k__A", f"p__P{k}", *ending) for k in range(3)]
    names = [separator.join(path) for path in unresolved + LEAVES]
    table = pd.DataFrame(leaves(1, 15), columns=names)
    if dominant:
        table.iloc[:, :3] += 100_000
    assert len(from_table(table).feature_ids) == 15


def test_rare_leaves_that_agree_by_chance_are_fitted():
    table = pd.DataFrame(leaves())
    table["k__A;p__B"] = table["k__A;p__B;g__C"] = [1, 2, 0, 0] * 10
    assert len(from_table(table).feature_ids) == 14
