"""What the figures for print share: names, and files."""

from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from q2_arc._report.figures.labels import label_points
from q2_arc._report.figures.style import journal_style, new_figure, write_figure
from tests.report.printed import assert_legible, text_boxes

NAMES = {k: f"Taxon $x_{k}$ <{'m' * (k % 9)}>" for k in range(60)}
POINTS = np.random.default_rng(0).normal(size=(2, 150))


@journal_style()
def scatter():
    figure = new_figure(130, 80, "constrained")
    axes = figure.subplots()
    axes.scatter(*POINTS, s=9, label="Points")
    axes.legend(loc="upper left")
    return figure, label_points(axes, *POINTS, NAMES)


def test_names_are_legible_and_each_is_plainly_its_points():
    figure, named = scatter()
    assert named[:3] == [0, 1, 2] and 15 < len(named) < 60
    assert_legible(figure)
    boxes = {text.get_text(): box for text, box in text_boxes(figure)}
    axes = figure.axes[0]
    points = axes.transData.transform(POINTS.T) / 4
    starts = [start for start, _ in axes.collections[-1].get_segments()]
    starts = axes.transData.transform(starts) / 4
    for mark in named:
        box = boxes[NAMES[mark]]
        apart = np.linalg.norm(points - points.clip(box[:2], box[2:]), axis=1)
        assert apart.min() > 1.5
        led = np.isclose(np.linalg.norm(starts - points[mark], axis=1), 1.5).any()
        assert apart.argmin() == mark or led


@pytest.mark.slow
def test_files_are_the_same_each_time_at_their_size_and_with_real_text(tmp_path):
    for name in "ab":
        write_figure(tmp_path, name, scatter()[0], dpi=254)
    for form in "svg", "pdf", "png":
        first, second = (tmp_path / f"{name}.{form}" for name in "ab")
        assert first.read_bytes() == second.read_bytes()
    texts = ElementTree.parse(tmp_path / "a.svg").findall(".//{*}text")
    assert NAMES[1] in [text.text for text in texts]
    assert b"/Type3" not in (tmp_path / "a.pdf").read_bytes()
    assert np.allclose(Image.open(tmp_path / "a.png").size, (1300, 800), atol=1)
