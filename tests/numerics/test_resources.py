import os
import subprocess
import sys

import pytest

from q2_arc._numerics.runtime import resources as _resources


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    def lay_out(membership, files):
        for name, text in {"cgroup": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    for name in "GALAXY_SLOTS", "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(_resources, "_CGROUPS", tmp_path)
    monkeypatch.setattr(_resources, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    return lay_out


def test_limits_of_an_ancestor_cgroup_count(cgroups):
    files = {
        "job/memory.max": "1000000\n",
        "job/step/memory.max": "max\n",
        "job/cpu.max": "250000 100000\n",
        "job/step/cpu.max": "max 100000\n",
    }
    cgroups("0::/job/step\n", files)
    assert _resources.memory_limit() == 1000000
    assert _resources.thread_count(0) == 3


def test_version_1_cgroups(cgroups):
    files = {
        "memory/job/memory.limit_in_bytes": "2000000\n",
        "cpu,cpuacct/cpu.cfs_quota_us": "-1\n",
        "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
    }
    cgroups("4:memory:/job\n3:cpu,cpuacct:/job\n", files)
    assert _resources.memory_limit() == 2000000
    assert _resources.thread_count(0) == 8


@pytest.mark.parametrize(
    ("variables", "cores"),
    [
        ({"GALAXY_SLOTS": "3"}, 3),
        ({"GALAXY_SLOTS": "64"}, 8),
        ({"SLURM_CPUS_ON_NODE": "6"}, 6),
        ({"SLURM_CPUS_ON_NODE": "6", "SLURM_CPUS_PER_TASK": "2"}, 2),
        ({"SLURM_CPUS_ON_NODE": "6", "GALAXY_SLOTS": "4"}, 4),
        ({"SLURM_CPUS_ON_NODE": "0", "GALAXY_SLOTS": "many"}, 8),
    ],
)
def test_auto_keeps_to_a_jobs_allocation(cgroups, monkeypatch, variables, cores):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert [_resources.thread_count(threads) for threads in (0, 7)] == [cores, 7]


def test_without_cgroups(cgroups):
    assert _resources.memory_limit() > 10**8
    assert [_resources.thread_count(threads) for threads in (0, 3)] == [8, 3]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_a_limit_on_the_address_space_counts():
    code = "from q2_arc._numerics.runtime.resources import *; print(memory_limit())"
    command = ["sh", "-c", 'ulimit -v 2000000; exec "$0" -c "$1"', sys.executable, code]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    found = int(subprocess.check_output(command, env=environment))
    assert 2e8 < found < 2000000 * 1024
