import numpy as np
import pandas as pd
import pytest

from q2_arc._settings import Settings
from q2_arc._simulation.generator import simulate
from q2_arc._study.checks.blocks import find_blocks
from q2_arc._study.prepare import prepare
from q2_arc._study.table.cells import read_table
from tests.study.inputs import draw_amounts, from_table, sequence, suspicions


def merged(rng, samples, widths):
    """A table whose IDs and order say nothing of its parts, and each part's IDs."""
    counts = np.hstack([sequence(rng, draw_amounts(rng, samples, w)) for w in widths])
    ids = np.array([f"f{k}" for k in rng.permutation(sum(widths))])
    table = pd.DataFrame(counts, columns=ids)[sorted(ids)]
    return table, [set(part) for part in np.split(ids, np.cumsum(widths)[:-1])]


def blocks_of(table):
    return find_blocks(read_table(pd.DataFrame(table)), np.ones((len(table), 1)))


@pytest.mark.parametrize(
    "samples, widths",
    [(100, [20, 20]), (200, [45, 10]), (200, [15, 20, 25]), (1500, [150, 150])],
)
def test_the_blocks_are_the_tables_that_were_merged(samples, widths):
    table, parts = merged(np.random.default_rng(0), samples, widths)
    found = blocks_of(table)
    assert len(found) == len(parts)
    assert all(any(set(block) <= part for part in parts) for block in found)


@pytest.mark.parametrize("closed", [False, True])
def test_a_merged_table_is_warned_of_as_counts_or_proportions(closed):
    table, _ = merged(np.random.default_rng(1), 100, [20, 20])
    table = table.div(table.sum(axis=1), axis=0) if closed else table
    (warning,) = suspicions(from_table(table))
    assert "2 blocks" in warning and "other_tables" in warning


def test_tables_of_one_depth_are_not_warned_of():
    rng = np.random.default_rng(2)
    parts = [sequence(rng, draw_amounts(rng, 100, 20), 0) for _ in range(2)]
    assert not blocks_of(np.hstack(parts))


@pytest.mark.parametrize("samples", [20, 50, 100, 700])
@pytest.mark.parametrize("features", [8, 15, 40, 200])
def test_one_table_has_no_blocks(samples, features):
    rng = np.random.default_rng([samples, features])
    for rank in (0, 1, 3):
        shared = rng.normal(size=(samples, rank)) @ rng.normal(size=(rank, features))
        amounts = draw_amounts(rng, samples, features) * np.exp(0.7 * shared)
        assert not blocks_of(sequence(rng, amounts))


@pytest.mark.parametrize("seed", range(5))
def test_a_guild_that_moves_as_a_whole_is_not_taken_for_a_table(seed):
    rng = np.random.default_rng(seed)
    amounts = draw_amounts(rng, 100, 40)
    amounts[:, :20] *= rng.lognormal(0, 0.85, (100, 1))
    assert not blocks_of(sequence(rng, amounts))


@pytest.mark.parametrize("dependence", ["unstructured", "block"])
@pytest.mark.parametrize("samples, features", [(40, 20), (100, 40), (350, 100)])
def test_the_simulated_studies_have_no_blocks(dependence, samples, features):
    table = simulate(samples, features, dependence=dependence, random_seed=0).table
    assert suspicions(from_table(table)) == []


def test_the_example_study_raises_no_suspicion(example):
    settings = Settings(formula="diet + age + month", subject_column="subject")
    assert suspicions(prepare(*example, settings)) == []
