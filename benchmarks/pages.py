"""How long each page takes to write and to open, and its size.

Run ``python -m benchmarks.pages``, with playwright installed and chromium on PATH.
A page counts as open once all its plots are drawn. The chains are short, since
a page's size depends on the features, and hardly on the draws.
"""

import argparse
import dataclasses
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from q2_arc._models.arc.model import ARC
from q2_arc._posterior.kinds import correlate
from q2_arc._report.cross_validate import cross_validation_page
from q2_arc._report.explore import explore
from q2_arc._report.recovery import recovery
from q2_arc._report.summarize import summarize
from q2_arc._sampling.cross_validation import cross_validate
from q2_arc._sampling.fitting import sample
from q2_arc._settings import Settings
from q2_arc._simulation.generator import simulate
from q2_arc._study.prepare import prepare
from tests.report.browser import chromium, opened

OPENINGS = 3


def seconds_to_open(browser, folder: Path) -> float:
    with opened(browser, folder) as page:
        # The page's clock starts at navigation; the next frame has it painted.
        return page.evaluate("new Promise(requestAnimationFrame)") / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--features", type=int, default=2000)
    simulation = simulate(features=parser.parse_args().features, random_seed=1)
    inputs = simulation.table, simulation.covariates
    short = {"chains": 2, "warmup": 30, "draws": 50, "thin": 1}
    settings = Settings(formula="x1 + x2", random_seed=1, threads=2, **short)
    fit = sample(ARC, prepare(*inputs, settings), settings)
    quick = dataclasses.replace(settings, chains=1, warmup=10, draws=10)
    pages = {
        "summarize": (summarize, fit, None),
        "explore": (explore, correlate(fit, "abundance", 0.95, threads=2), None),
        "recovery": (recovery, fit, simulation.truth),
        "cross-validate": (
            cross_validation_page,
            cross_validate(ARC, *inputs, quick, 2),
        ),
    }
    print(f"| Page | Writing (s) | Opening (s, median of {OPENINGS}) | Zipped (MB) |")
    print("|---" * 4 + "|")
    with tempfile.TemporaryDirectory() as root, chromium() as browser:
        for name, (visualizer, *arguments) in pages.items():
            folder = Path(root, name)
            folder.mkdir()
            start = time.perf_counter()
            visualizer(folder, *arguments)
            writing = time.perf_counter() - start
            opening = statistics.median(
                seconds_to_open(browser, folder) for _ in range(OPENINGS)
            )
            size = Path(shutil.make_archive(str(folder), "zip", folder)).stat().st_size
            print(f"| {name} | {writing:.1f} | {opening:.1f} | {size / 1e6:.1f} |")


if __name__ == "__main__":
    main()
