"""The cores and memory that this process may use."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _limits(controller: str, *names: str) -> Iterator[list[str]]:
    """The words in the named files of this process's cgroup and its ancestors."""
    try:
        lines = _MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        path = Path(group.lstrip("/"))
        for folder in (path, *path.parents):
            files = [_CGROUPS / controllers / folder / name for name in names]
            try:
                yield [word for file in files for word in file.read_text().split()]
            except OSError:
                continue


def memory_limit() -> int:
    """Bytes: the machine's memory, or a container's, a job's or ulimit's if lower."""
    limits = [
        *_limits("memory", "memory.max"),
        *_limits("memory", "memory.limit_in_bytes"),
    ]
    sizes = [int(words[0]) for words in limits if words[0].isdigit()]
    return min([psutil.virtual_memory().total, *sizes, *_address_space()])


def _address_space() -> Iterator[int]:
    """What ``ulimit -v`` allows, less what libraries have mapped but do not use."""
    if not hasattr(psutil, "RLIMIT_AS"):  # macOS does not enforce it.
        return
    process = psutil.Process()
    if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        used = process.memory_info()
        yield max(limit - (used.vms - used.rss), 0)


def thread_count(threads: int) -> int:
    """``threads``, or for 0 the cores that affinity, quotas and schedulers allow."""
    if threads:
        return threads
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    quotas = [
        *_limits("cpu", "cpu.max"),
        *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"),
    ]
    shares = [math.ceil(int(q) / int(period)) for q, period in quotas if q.isdigit()]
    return min([cores, *shares, *_allocations()])


def _allocations() -> Iterator[int]:
    """The cores that Galaxy and Slurm gave the job. Neither need enforce them."""
    slurm = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get(
        "SLURM_CPUS_ON_NODE"
    )
    for text in os.environ.get("GALAXY_SLOTS"), slurm:
        if text and text.isdecimal() and int(text):
            yield int(text)
