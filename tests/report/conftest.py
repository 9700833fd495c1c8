import contextlib

import pytest

from tests.report.browser import chromium, find_chromium, opened


@pytest.fixture(scope="package")
def browser():
    if find_chromium() is None:
        pytest.skip("needs a browser: install chromium and put it on PATH")
    pytest.importorskip("playwright", reason="needs playwright to drive the browser")
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def open_page(browser, tmp_path_factory):
    """Write a page with ``visualizer(folder, *arguments)``, and open it."""
    with contextlib.ExitStack() as pages:

        def write_and_open(visualizer, *arguments):
            folder = tmp_path_factory.mktemp("page")
            visualizer(folder, *arguments)
            return pages.enter_context(opened(browser, folder))

        yield write_and_open
