"""fit-parallel: serially, on real workers, and resumed."""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import qiime2

import q2_arc
from q2_arc._sampling import fitting as _fitting
from tests.plugin.study import ROOT, SETTINGS


def assert_same_fit(found, expected):
    assert found.correlation.view(pd.DataFrame).equals(
        expected.correlation.view(pd.DataFrame)
    )
    first, second = (r.posterior.view(q2_arc.Posterior) for r in (found, expected))
    pairs = [("007", "NA")]
    for kind in "abundance", "occurrence", "overall":
        np.testing.assert_array_equal(
            first.correlation_draws(pairs, kind), second.correlation_draws(pairs, kind)
        )


def test_a_serial_run_gives_what_fit_does(arc, table, metadata, fitted):
    assert_same_fit(
        arc.fit_parallel(table, metadata, **SETTINGS, random_seed=5), fitted
    )


@pytest.mark.parametrize(
    ("mistake", "message"), [({"formula": "aeg"}, "'age'"), ({"rank": 500}, "rank")]
)
def test_input_is_checked_before_any_task(arc, table, metadata, mistake, message):
    with pytest.raises(ValueError, match=message) as error:
        arc.fit_parallel(table, metadata, **SETTINGS | mistake)
    assert "_fit_chain" not in [entry.name for entry in error.traceback]


def make_chain_one_fail_once(log):
    """Run on the worker: note each chain that it starts, and lose one of them."""
    sample = _fitting.sample

    def flaky(study, settings, numbers, progress):
        with open(log, "a+") as file:
            file.seek(0)
            failed_before = "1" in file.read()
            file.write(str(numbers[0]))
        if numbers == [1] and not failed_before:
            raise MemoryError("the node ran out of memory")
        return sample(study, settings, numbers, progress)

    _fitting.sample = flaky
    return os.getpid()


@pytest.fixture(scope="module")
def worker(tmp_path_factory):
    """One Parsl worker process, reached over loopback."""
    if not hasattr(qiime2.sdk, "parallel_config"):
        pytest.skip("this framework has no Parsl")
    import parsl
    from qiime2.sdk.parallel_config import ParallelConfig

    if int(parsl.__version__.split(".")[0]) < 2025:
        pytest.skip("needs Parsl 2025 or later, to keep its sockets on loopback")
    executor = parsl.HighThroughputExecutor(
        label="default", address="127.0.0.1", max_workers_per_node=1
    )
    config = parsl.Config(
        [executor], strategy="none", run_dir=str(tmp_path_factory.mktemp("parsl"))
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
        patch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
        with ParallelConfig(config):
            yield parsl.python_app


def test_workers_give_what_fit_does(worker, arc, table, metadata, fitted):
    results = arc.fit_parallel.parallel(table, metadata, **SETTINGS, random_seed=5)
    assert_same_fit(results, fitted)


@pytest.mark.parametrize("seed", [5, None])
def test_a_rerun_reuses_finished_chains(worker, arc, table, metadata, seed, tmp_path):
    log = tmp_path / "started"
    assert worker(make_chain_one_fail_once)(log).result() != os.getpid()
    cache = qiime2.Cache(str(tmp_path / "cache"))
    settings = SETTINGS | {"random_seed": seed, "reference_levels": ["body-site::gut"]}

    with cache, cache.create_pool("rerun"):
        with pytest.raises(Exception, match="out of memory|Dependency failure"):
            arc.fit_parallel.parallel(table, metadata, **settings)
        assert sorted(log.read_text()) == ["0", "1", "2"]
        results = arc.fit_parallel.parallel(table, metadata, **settings)
    assert log.read_text()[3:] == "1"

    used = results.posterior.view(q2_arc.Posterior)._fit.chains[0].seed
    assert seed in (used, None)
    assert_same_fit(
        results, arc.fit(table, metadata, **settings | {"random_seed": used})
    )
