"""How long each page takes to write and to open, and its size.

Run ``python -m benchmarks.pages``, with playwright installed and chromium on PATH.
A page counts as open once all its plots are drawn. The chains are short, since
a page's size depends on the features, and hardly on the draws. ``--networks`` fits
nothing: it times made-up networks of a scan's size, in about a minute.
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
from q2_arc._report.plot_network import plot_network
from q2_arc._report.recovery import recovery
from q2_arc._report.summarize import summarize
from q2_arc._sampling.cross_validation import cross_validate
from q2_arc._sampling.fitting import sample
from q2_arc._settings import Settings
from q2_arc._simulation.generator import simulate
from q2_arc._study.prepare import prepare
from tests.listed import listed_correlation
from tests.report.browser import chromium, opened

OPENINGS = 3


def seconds_to_open(browser, folder: Path) -> float:
    with opened(browser, folder) as page:
        # The page's clock starts at navigation; the next frame has it painted.
        return page.evaluate("new Promise(requestAnimationFrame)") / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--features", type=int, default=2000)
    parser.add_argument("--networks", action="store_true")
    options = parser.parse_args()
    time_pages(network_pages() if options.networks else fitted_pages(options.features))


def network_pages() -> dict:
    listed_correlation().network().plot()  # Compiles the kernels.
    print(
        "| Nodes | Edges | Making the network (s) | Saving it (s) |\n|---|---|---|---|"
    )
    for nodes, pairs in (1229, 1500), (50_000, 75_000):
        found = listed_correlation(nodes, pairs)
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            network = found.network(min_correlation=0)
            made = time.perf_counter()
            network.save(folder)
            times = f"{made - start:.2f} | {time.perf_counter() - made:.2f}"
        print(f"| {nodes:,} | {len(network.edges):,} | {times} |")
    print()
    thousand = listed_correlation(1100, 3600).network(min_correlation=0)
    return {
        "explore, 5,000 linked nodes": (
            explore,
            listed_correlation(5300, 20_000),
            None,
        ),
        "plot-network, 1,000 linked nodes": (plot_network, thousand),
    }


def fitted_pages(features: int) -> dict:
    simulation = simulate(features=features, random_seed=1)
    inputs = simulation.table, simulation.covariates
    short = {"chains": 2, "warmup": 30, "draws": 50, "thin": 1}
    settings = Settings(formula="x1 + x2", random_seed=1, threads=2, **short)
    fit = sample(ARC, prepare(*inputs, settings), settings)
    quick = dataclasses.replace(settings, chains=1, warmup=10, draws=10)
    return {
        "summarize": (summarize, fit, None),
        "explore": (explore, correlate(fit, "abundance", 0.95, threads=2), None),
        "recovery": (recovery, fit, simulation.truth),
        "cross-validate": (
            cross_validation_page,
            cross_validate(ARC, *inputs, quick, 2),
        ),
    }


def time_pages(pages: dict) -> None:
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
