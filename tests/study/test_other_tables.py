import biom
import numpy as np
import pandas as pd
import pytest

from q2_arc._settings import GroupSettings, Settings
from q2_arc._study.folds import split
from q2_arc._study.groups import prepare_groups
from q2_arc._study.prepare import prepare
from q2_arc._study.table.other_tables import join_tables
from tests.study.inputs import IDS, make_metadata, make_table, warned


def second_table(suffix="b"):
    rng = np.random.default_rng(list(suffix.encode()))
    counts = rng.poisson(rng.lognormal(4, 1, (36, 5))) * (rng.random((36, 5)) < 0.9)
    return pd.DataFrame(counts, IDS, [f"f{k}{suffix}" for k in range(5)])


def joined(*others, first=None, metadata=None, **parameters):
    settings = Settings(**parameters)
    first = make_table() if first is None else first
    return prepare(join_tables(first, others, settings.missing), metadata, settings)


def closed(table):
    return table.div(table.sum(axis=1), axis=0)


def test_each_table_is_closed_alone_and_matched_by_id():
    tables = make_table(), second_table(), second_table("c")
    as_biom = biom.Table(tables[2].T.to_numpy(), list(tables[2]), IDS)
    study = joined(tables[1].iloc[::-1, ::-1], as_biom)
    expected = pd.concat(map(closed, tables), axis=1).sort_index(axis=1)
    assert list(study.feature_ids) == list(expected)
    np.testing.assert_allclose(study.proportions.toarray(), expected)
    for part, table, depth in zip(study.parts(), tables, study.depths, strict=True):
        assert list(part.feature_ids) == list(table)
        assert depth.tolist() == table.sum(axis=1).tolist()


def test_no_other_tables_are_one_table():
    assert joined().table_of is None
    assert joined().designs["abundance"].names[-1] == "log(read depth)"


def test_each_table_with_counts_has_a_depth_term():
    other = second_table()
    study = joined(closed(second_table("c")), other)
    design = study.designs["occurrence"]
    assert design.names[1:] == tuple(f"log(read depth of table {t})" for t in (1, 3))
    slope = np.corrcoef(design.matrix[:, 2], np.log(other.sum(axis=1)))[0, 1]
    assert slope == pytest.approx(1)
    assert np.isnan(study.depths[1]).all()


def test_a_depth_that_repeats_another_is_left_out():
    study = joined(2 * make_table().add_suffix("b"))
    assert study.designs["abundance"].roles == ("intercept", "depth")
    assert "In table 2: Depth has no term of its own" in warned(study)


def test_a_sample_that_a_table_lacks_is_named_or_dropped():
    first, other = make_table().drop("s01"), second_table().drop(["s03", "s04"])
    with pytest.raises(ValueError, match=r"Table 2 .* lacks 2 samples .*'s03', 's04'"):
        joined(other)
    with pytest.raises(ValueError, match=r"Table 1 .* 's01'\. Set missing to 'drop'"):
        joined(second_table(), first=first)
    study = joined(other, first=first, missing="drop")
    assert study.dropped_samples == {
        "s01": "not in table 1",
        **dict.fromkeys(["s03", "s04"], "not in table 2"),
    }
    assert "Dropped 2 samples (not in table 2)" in warned(study)
    assert len(study.sample_ids) == 33


def test_the_filters_apply_to_each_table():
    other = second_table() + 20
    other.loc["s00"], other.loc["s01"], other.loc["s02"] = 0, 2, [0, 0, 0, 0, 500]
    other["rare"] = 1 * (np.arange(36) == 7)
    study = joined(other, min_depth=50)
    assert study.dropped_samples == {
        "s00": "empty in table 2",
        "s01": "fewer reads than min_depth=50 in table 2",
        "s02": "fewer than two of the features that are kept in table 2",
    }
    assert list(study.dropped_features) == ["rare"]


@pytest.mark.parametrize(
    ("others", "parameters", "message"),
    [
        ([make_table()], {}, r"Tables 1 and 2 .* 8 feature IDs: 'f0'.*rename-ids"),
        ([second_table()] * 2, {}, "Tables 2 and 3 .* share"),
        ([second_table().T], {}, "no sample IDs in common.*transposed"),
        ([second_table().rename(index=str.upper)], {}, "no sample IDs.*'S00'.*'s00'"),
        ([-second_table()], {}, "In table 2 .*negative"),
        ([second_table().iloc[:, :2]], {}, "In table 2 .*2 features"),
        ([closed(second_table())], {"min_depth": 5}, "In table 2 .*min_depth"),
        ([closed(second_table())], {"detection": True}, "In table 2 .*read counts"),
        (
            [second_table()[:9], second_table("c")[9:]],
            {"missing": "drop"},
            "No sample is in every table",
        ),
    ],
)
def test_what_cannot_be_joined_is_refused(others, parameters, message):
    with pytest.raises(ValueError, match=message):
        joined(*others, **parameters)


def test_a_table_that_is_not_in_a_list_is_refused():
    with pytest.raises(ValueError, match="a list of tables, not DataFrame"):
        join_tables(make_table(), second_table(), "error")


def test_the_load_is_that_of_the_first_table():
    first = make_table().assign(rare=300 * (np.arange(36) == 7))
    metadata = make_metadata(load=np.geomspace(1e6, 1e9, 36))
    given = {"first": first, "metadata": metadata, "load_column": "load"}
    study = joined(second_table(), **given)
    np.testing.assert_allclose(study.log_load, joined(**given).log_load)
    assert study.parts()[1].log_load is None


def test_held_out_samples_have_their_own_depths_and_compositions():
    tables = make_table(), second_table()
    whole = join_tables(tables[0], tables[1:], "error")
    models = {"m": Settings(random_seed=1)}
    for fold in split(whole, None, models, 2, lambda *_: None)[0]:
        study, new = fold.studies["m"], fold.held_out["m"]
        for t, table in enumerate(tables):
            own, design = table.loc[list(new.ids)], study.designs["abundance"]
            observed = fold.observed[:, study.tables.held[t]].toarray()
            np.testing.assert_allclose(observed, closed(own))
            raw = new.designs["abundance"] @ np.linalg.inv(design.to_user)
            np.testing.assert_allclose(np.exp(raw[:, 1 + t]), own.sum(axis=1))


def test_each_group_keeps_the_tables_apart():
    other, metadata = second_table().drop("s00"), make_metadata()
    settings = GroupSettings(group_column="sex", missing="drop")
    study = prepare_groups(
        join_tables(make_table(), [other], "drop"), metadata, settings
    )
    assert warned(study).count("not in table 2") == 1
    for group in study.groups.values():
        own, part = other.loc[list(group.sample_ids)], group.parts()[1]
        np.testing.assert_allclose(part.proportions.toarray(), closed(own))
        assert part.depth.tolist() == own.sum(axis=1).tolist()
