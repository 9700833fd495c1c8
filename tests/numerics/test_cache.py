"""The kernel cache, on a copy of the package that gains kernels in two new folders."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import q2_arc

pytestmark = pytest.mark.slow

JIT = "from q2_arc._numerics.runtime.jit import kernel\n"
SOURCES = {
    "far/constants.py": "FACTOR = 2\n",
    "far/inner.py": JIT
    + "from .constants import FACTOR\n@kernel\ndef inner(x): return FACTOR * x\n",
    "near/outer.py": JIT
    + "from q2_arc.far.inner import inner\n"
    + "@kernel\ndef outer(x): return inner(x) + 1\n",
    "near/unrelated.py": "",
}
CALL = (
    "import sys, numpy as np; from q2_arc.near.outer import outer\n"
    "values = [outer(np.dtype(kind).type(10.5)) for kind in sys.argv[1:]]\n"
    "print(*values, 'compiled' if outer.stats.cache_misses else 'loaded')"
)


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "q2_arc"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(q2_arc.__file__).parent, copy, ignore=ignored)
    for name, text in SOURCES.items():
        (copy / name).parent.mkdir(exist_ok=True)
        (copy / name).write_text(text)
    return copy


def start(package, *kinds):
    cache = {"NUMBA_CACHE_DIR": str(package.parent / "cache")}
    return subprocess.Popen(
        [sys.executable, "-B", "-c", CALL, *kinds],
        cwd=package.parent,
        env=os.environ | cache,
        stdout=subprocess.PIPE,
        text=True,
    )


def run(package, *kinds):
    return start(package, *kinds).communicate()[0].strip()


def entries(package):
    return [path for path in (package.parent / "cache").rglob("*") if path.is_file()]


def test_an_edit_in_another_folder_is_compiled_and_an_unrelated_one_is_not(package):
    assert run(package, "i8") == "21 compiled"
    (package / "near/unrelated.py").write_text("x = 1\n")
    assert run(package, "i8") == "21 loaded"
    (package / "far/constants.py").write_text("FACTOR = 3\n")
    assert run(package, "i8") == "31 compiled"
    assert len(entries(package)) == 1  # The outer kernel holds the inner one's code.


def test_a_damaged_entry_is_compiled_again(package):
    run(package, "i8")
    for damage in (lambda b: b"", lambda b: b[:999], lambda b: b[:-99] + bytes(99)):
        for path in entries(package):
            path.write_bytes(damage(path.read_bytes()))
        assert run(package, "i8") == "21 compiled"
    assert run(package, "i8") == "21 loaded"


def test_first_runs_can_share_a_cache(package):
    expected = {"i8": "21", "f8": "22.0", "i4": "21", "f4": "22.0"}
    kinds = list(expected)
    orders = [kinds[shift:] + kinds[:shift] for shift in range(4)]
    for order, job in [(order, start(package, *order)) for order in orders]:
        assert job.communicate()[0].split()[:-1] == [expected[kind] for kind in order]
    assert run(package, *kinds).split() == [*expected.values(), "loaded"]
