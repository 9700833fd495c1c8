"""Compile each model's kernels in a process of its own, before the tests need them.

On an empty cache, every worker of a test run would otherwise compile the same ones.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from unittest.mock import patch

import q2_arc
from q2_arc._numerics.runtime.resources import thread_count
from tests.fits import BRIEF
from tests.tables import independent_counts


def compile_for(action):
    table, metadata = independent_counts(60, subjects=12)
    # Each core has work already, so a fit is to start no second process.
    alone = patch("q2_arc._sampling.compiling.thread_count", return_value=1)
    with alone, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        posterior = getattr(q2_arc, action)(
            table,
            metadata,
            formula="age",
            subject_column="subject",
            progress=lambda share: None,
            **BRIEF,
        )
        posterior.correlation("covariate" if action == "fit" else "direct")


if __name__ == "__main__":
    with ProcessPoolExecutor(min(thread_count(0), 2)) as pool:
        list(pool.map(compile_for, ["infer_network", "fit"]))
