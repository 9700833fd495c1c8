"""What every figure for print must meet, by matplotlib's own measure of its text."""

import itertools

from matplotlib.text import Text


def text_boxes(figure):
    """Each visible text, with its box in points."""
    figure.set_dpi(288)
    figure.draw_without_rendering()
    hidden = set()
    for axes in figure.axes:
        for axis in axes.xaxis, axes.yaxis:
            shown = axis._update_ticks() if axes.axison else []
            ticks = {*axis.majorTicks, *axis.minorTicks} - set(shown)
            hidden |= {text for tick in ticks for text in tick.findobj(Text)}
    texts = [t for t in figure.findobj(Text) if t.get_visible() and t.get_text()]
    return [(t, t.get_window_extent().extents / 4) for t in texts if t not in hidden]


def assert_legible(figure):
    """No text is under 6 points, cut, or over another."""
    boxes, (width, height) = text_boxes(figure), 72 * figure.get_size_inches()
    for text, (left, bottom, right, top) in boxes:
        assert text.get_size() >= 6, text
        assert left >= 0 and bottom >= 0 and right <= width and top <= height, text
    for (one, a), (other, b) in itertools.combinations(boxes, 2):
        assert (a[2:] <= b[:2]).any() or (b[2:] <= a[:2]).any(), (one, other)
