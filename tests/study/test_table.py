import tracemalloc

import biom
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from q2_arc._posterior.merge import same_study
from q2_arc._settings import Settings
from q2_arc._study.prepare import prepare
from tests.study.inputs import from_table, make_metadata, make_table, warned


def test_order_and_extra_metadata_rows_change_nothing():
    table, metadata = make_table(), make_metadata()
    settings = Settings(formula="diet * age", subject_column="host")
    shuffled = table.sample(frac=1, random_state=0).iloc[:, ::-1]
    extra = pd.DataFrame({"diet": ["air", None], "age": [1e6, None]}, ["a", "z"])
    first = prepare(table, metadata, settings)
    second = prepare(shuffled, pd.concat([extra, metadata.iloc[::-1]]), settings)
    assert same_study(first, second)
    assert (
        first.designs["abundance"].matrix == second.designs["abundance"].matrix
    ).all()
    np.testing.assert_allclose(
        first.proportions.toarray(), table.div(table.sum(axis=1), axis=0)
    )


@pytest.mark.parametrize(
    "convert",
    [
        lambda t: biom.Table(t.to_numpy().T, t.columns, t.index),
        lambda t: biom.Table(t.to_numpy().T, t.columns, t.index).to_dataframe().T,
        lambda t: t.astype(pd.SparseDtype(float, 0)),
        lambda t: t.astype(pd.SparseDtype(float, np.nan)),
        lambda t: t.where(t > 0).astype(pd.SparseDtype(float, np.nan)),
        lambda t: t.astype("Int64"),
        lambda t: t.astype("uint16"),
        lambda t: t.astype(str),
    ],
)
def test_every_kind_of_table_gives_the_same_study(convert):
    assert same_study(from_table(convert(make_table())), from_table(make_table()))


def test_the_callers_table_is_left_as_it_was():
    frame = make_table().iloc[::-1, ::-1]
    table = biom.Table(frame.to_numpy().T, frame.columns, frame.index)
    before = table.copy()
    from_table(table)
    assert table == before


@pytest.mark.parametrize("kind", ["biom", "frame"])
def test_a_sparse_table_is_never_made_dense(kind):
    rng = np.random.default_rng(0)
    rows, columns = np.repeat(np.arange(8000), 4), rng.integers(0, 1000, 32000)
    cells = sparse.csr_matrix((np.full(32000, 3.0), (rows, columns)))
    table = (
        biom.Table(cells.T, list(map(str, range(1000))), list(map(str, range(8000))))
        if kind == "biom"
        else pd.DataFrame.sparse.from_spmatrix(cells)
    )
    tracemalloc.start()
    from_table(table, min_prevalence=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8000 * 1000


@pytest.mark.parametrize("divisor", [1, 100])
def test_proportions_and_percentages_have_no_depth(divisor):
    table = make_table()
    study = from_table(divisor * table.div(table.sum(axis=1), axis=0))
    assert study.depth is None
    assert study.designs["abundance"].roles == ("intercept",)
    assert study.warnings == ()


def test_percentages_rounded_to_whole_numbers_are_not_adjusted_for_depth():
    table = make_table()
    rounded = (100 * table.div(table.sum(axis=1), axis=0)).round()
    assert rounded.sum(axis=1).nunique() > 1
    assert from_table(rounded).designs["occurrence"].roles == ("intercept",)


def test_decimals_are_fitted_without_depth_and_say_so():
    study = from_table(make_table() * 0.37)
    assert study.designs["abundance"].roles == ("intercept",)
    assert "Depth was not adjusted" in warned(study)


def test_a_table_of_presence_is_not_adjusted_for_its_richness():
    study = from_table(make_table() > 0)
    assert study.depth is None
    assert "only presence and absence" in warned(study)


@pytest.mark.parametrize(
    "value, kind",
    [
        (-1, "negative"),
        (np.nan, "NaN"),
        (np.inf, "infinite"),
        (1e308, "impossibly large"),
    ],
)
@pytest.mark.parametrize("dtype", [float, pd.SparseDtype(float, 0)])
def test_a_bad_cell_is_named(value, kind, dtype):
    table = make_table().astype(float)
    table.loc["s03", "f5"] = value
    with pytest.raises(ValueError, match=f"1 {kind} cell.*'s03'.*'f5'"):
        from_table(table.astype(dtype))


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda t: t.iloc[:0], "empty: it has 0 samples and 8 features"),
        (lambda t: t.iloc[:, :0], "empty: it has 36 samples and 0 features"),
        (lambda t: biom.Table(np.zeros((0, 0)), [], []), "empty"),
        (lambda t: t * 0, "every cell is 0"),
        (lambda t: t.reset_index(), "Column 'index' .* does not hold numbers"),
        (lambda t: t.assign(day=pd.Timestamp(0)), "Column 'day' .* not hold numbers"),
        (lambda t: t.rename(index={"s01": "s02"}), "sample IDs .* repeated: 's02'"),
        (lambda t: t.rename(columns={"f1": 1, "f2": "1"}), "feature IDs .*: '1'"),
        (lambda t: t.to_numpy(), "DataFrame .* not ndarray"),
    ],
)
def test_an_unusable_table_is_refused(spoil, message):
    with pytest.raises(ValueError, match=message):
        from_table(spoil(make_table()))


def test_a_tiny_cell_stays_present():
    table = make_table().astype(float)
    table.loc["s00", "f0"] = 5e-324
    assert from_table(table).proportions[0, 0] > 0
