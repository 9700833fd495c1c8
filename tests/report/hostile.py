"""Text that must stay text, and the checks that it did."""

from xml.etree import ElementTree

from tests.report.browser import download

IDS = [
    "+1+1",
    "-2+3",
    "007",
    "</script><script>injected=1</script>",
    "<b>bold</b> &amp; %{x}",
    "<img src=x onerror=injected=1>",
    "=SUM(1,2)",
    "@A1",
    "__proto__",
    'größe "quoted"',
]
DEFUSED = ["'" + text if text[0] in "=+-@" else text for text in IDS]


def assert_nothing_injected(page):
    assert page.evaluate("typeof injected") == "undefined"
    assert page.locator("main img:not(.plot), main script, main b").count() == 0


def svg_texts(page, figure):
    """The texts of a figure's downloaded SVG, which must be well formed."""
    root = ElementTree.parse(download(page, f"#{figure} [data-format=svg]")).getroot()
    assert not root.findall(".//{*}script")
    return ["".join(text.itertext()) for text in root.findall(".//{*}text")]
