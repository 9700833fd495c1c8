"""A table of modules, against sums made by hand."""

import biom
import pandas as pd
import pytest

import q2_arc

MODULES = {"007": 1, "b": 1, "c": 1, "NA": 2, "e": 2, "f": 3}


def network(modules=MODULES):
    return q2_arc.Network(
        edges=pd.DataFrame(columns=["source", "target", "weight"]),
        nodes=pd.DataFrame({"module": modules}),
        kind="direct",
        level=0.95,
        max_false_sign_rate=0.05,
        min_correlation=0.0,
    )


def table():
    cells = [[1, 2, 4, 8, 16, 32, 64], [0] * 7, [0, 1, 0, 0, 5, 0, 3]]
    features = ["f", "e", "NA", "filtered", "c", "b", "007"]
    return pd.DataFrame(cells, [30, 10, 2], features)


def test_sums_keep_every_read_and_sample_in_the_table_s_order():
    found = network().collapse(table())
    assert list(found) == ["module-1", "module-2", "other"]
    assert list(found.index) == [30, 10, 2]
    assert found.to_numpy().tolist() == [[112, 6, 9], [0, 0, 0], [8, 1, 0]]
    same = biom.Table(table().to_numpy().T, list(table()), ["z", "y", "x"])
    assert network().collapse(same).equals(found.set_axis(["z", "y", "x"]))


@pytest.mark.parametrize(("least", "row"), [(1, [112, 6, 1, 8]), (3, [112, 15])])
def test_small_modules_join_the_rest(least, row):
    assert network().collapse(table(), min_size=least).iloc[0].tolist() == row


def test_members_that_the_table_lacks_are_named():
    with pytest.warns(UserWarning, match="lacks 1 member of the modules .'pH'"):
        found = network(MODULES | {"pH": 3}).collapse(table())
    assert found.iloc[0].tolist() == [112, 6, 1, 8]


@pytest.mark.parametrize(
    ("given", "least", "message"),
    [
        (table().T, 2, "none of the network's features"),
        (table(), 4, "largest module has 3 features"),
        (table(), 0, "min_size must be"),
        (table(), 2.5, "min_size must be"),
        (-table(), 2, "negative"),
    ],
)
def test_refusals(given, least, message):
    with pytest.raises(ValueError, match=message):
        network().collapse(given, min_size=least)
