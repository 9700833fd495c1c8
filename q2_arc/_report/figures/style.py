"""The look that journals ask for, and writing a figure the same way every time."""

import base64
import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib import font_manager, style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.textpath import text_to_path

from q2_arc._report.figures.palette import INK

# Nature's single and double columns, and the depth of its page.
COLUMN_MM, PAGE_MM, TALLEST_MM = 89.0, 183.0, 247.0
POINTS_PER_MM = 72 / 25.4
SMALL, NORMAL, HEADING = 6.0, 7.0, 8.0
_FONTS = (
    "Arial",
    "Helvetica",
    "Liberation Sans",
    "DejaVu Sans",
)  # The last is bundled.
# Without these, each file would hold the time at which it was written.
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


@cache
def font_families() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [*(name for name in _FONTS if name in installed), "sans-serif"]


@contextmanager
def journal_style() -> Iterator[None]:
    """Draw within this, or decorate with ``@journal_style()``."""
    settings = {
        "font.family": font_families(),
        "font.sans-serif": list(_FONTS),
        "font.size": NORMAL,
        "text.parse_math": False,  # A name may hold dollar signs.
        "text.hinting": "no_hinting",  # So that text is as wide at any resolution.
        "axes.titlesize": HEADING,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "lines.linewidth": 0.8,
        "svg.fonttype": "none",  # Text stays text,
        "pdf.fonttype": 42,  # and can be edited.
        "svg.hashsalt": "q2-arc",
        **dict.fromkeys(["xtick.labelsize", "ytick.labelsize"], SMALL),
        **dict.fromkeys(["legend.fontsize", "legend.title_fontsize"], SMALL),
        **dict.fromkeys(["xtick.major.size", "ytick.major.size"], 2.5),
        **dict.fromkeys(
            ["axes.linewidth", "xtick.major.width", "ytick.major.width"], 0.5
        ),
        **dict.fromkeys(["text.color", "axes.edgecolor", "axes.labelcolor"], INK),
        **dict.fromkeys(["xtick.color", "ytick.color"], INK),
    }
    with style.context(["default", settings]):
        yield


def new_figure(width_mm: float, height_mm: float, layout: Any = None) -> Figure:
    """A figure that pyplot does not know of, so it needs no display and no closing."""
    figure = Figure((width_mm / 25.4, height_mm / 25.4), layout=layout)
    FigureCanvasAgg(figure)
    return figure


def pyplot_figure(width_mm: float, height_mm: float) -> Figure:
    """One that a notebook or ``plt.show`` displays."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width_mm / 25.4, height_mm / 25.4))


@cache
def text_width(text: str, size: float = SMALL) -> float:
    """With a little to spare, since each format rounds it in its own way."""
    font = font_manager.FontProperties(family=font_families(), size=size)
    return 0.5 + text_to_path.get_text_width_height_descent(text, font, False)[0]


def shortened(text: str, most: int = 38) -> str:
    """On one line, without the middle if it is long: the end tells names apart."""
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most - 11]}…{text[-10:]}"


@journal_style()
def write_figure(
    output_dir: str | Path, name: str, figure: Figure, dpi: int = 600
) -> None:
    """Write ``name`` as SVG, PDF and PNG, for the macro ``printed`` of parts.html.

    A script holds them too, which the page loads when one is asked for, since
    view.qiime2.org cannot serve a download from the archive.
    """
    files = {}
    for form, metadata in _UNDATED.items():
        path = Path(output_dir, f"{name}.{form}")
        figure.savefig(path, dpi=dpi, metadata=metadata)
        files[path.name] = base64.b64encode(path.read_bytes()).decode()
    script = f"Object.assign(FIGURES, {json.dumps(files)});\n"
    Path(output_dir, f"{name}.figure.js").write_text(script, encoding="ascii")
