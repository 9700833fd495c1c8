"""The page that holds a network's figure for print."""

from pathlib import Path
from typing import Any

import numpy as np

from q2_arc._notices import warn, warnings_to
from q2_arc._records.network import Network
from q2_arc._report.figures.network import draw_network
from q2_arc._report.figures.style import POINTS_PER_MM, write_figure
from q2_arc._report.page import write_page, write_table

_DPI = 600  # What journals ask of line art.
_MOST_PIXELS = 8000  # Along a side. A poster is seen from farther away.


def plot_network(output_dir: str | Path, network: Network, **options: Any) -> None:
    """``options`` are those of `draw_network`."""
    said: list[str] = []
    with warnings_to(said.append):
        drawn = draw_network(network, **options)
    warn(said)
    figure: Any = drawn.axes.figure
    inches = figure.get_size_inches()
    dpi = min(_DPI, int(_MOST_PIXELS / inches.max()))
    write_figure(output_dir, "network", figure, dpi)
    x, y = drawn.points.T / POINTS_PER_MM
    nodes = network.nodes.iloc[drawn.shown].assign(
        label=drawn.labels, named=np.isin(drawn.shown, drawn.named), x_mm=x, y_mm=y
    )
    write_table(output_dir, "nodes", nodes.rename_axis("feature-id").reset_index())
    write_page(
        output_dir,
        "plot-network.html",
        ["figure-only.js"],
        {},
        plotly=False,
        network=network,
        drawn=drawn,
        negative=int((network.edges["weight"] < 0).sum()),
        size_mm=[round(25.4 * side) for side in inches],
        dpi=dpi,
        warnings=[*network.warnings, *said],
    )
