"""How long the first fit takes, with nothing compiled.

    python -m benchmarks.first_run [OTHER_CHECKOUT...]

Each checkout makes a few sweeps of the example study in a new process, first with an
empty cache of kernels and then with a full one. The difference is the compiling.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
FIT = """
import biom, pandas, q2_arc
table = biom.load_table("example_data/table.biom")
path = "example_data/metadata.tsv"
metadata = pandas.read_csv(path, sep="\\t", index_col=0, comment="#")
brief = dict(warmup=30, draws=4, thin=1, random_seed=1)
q2_arc.fit(table, metadata, formula="diet + age", subject_column="subject", **brief)
"""


def seconds(checkout, cache):
    """By the clock, and on all cores together."""
    began, used = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        [sys.executable, "-W", "ignore", "-c", FIT],
        cwd=checkout,
        env=os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout)},
        check=True,
    )
    cpu = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - used.ru_utime
    return time.perf_counter() - began, cpu


if __name__ == "__main__":
    for checkout in (ROOT, *(Path(name).resolve() for name in sys.argv[1:])):
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = seconds(checkout, cache), seconds(checkout, cache)
        clock, cpu = (first - later for first, later in zip(cold, warm, strict=True))
        print(f"{checkout}: compiles for {clock:.0f} s ({cpu:.0f} s of CPU)")
