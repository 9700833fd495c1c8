"""Opening a page in headless Chromium, from file://."""

import contextlib
import csv
import shutil
from pathlib import Path

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        yield browser
        browser.close()


@contextlib.contextmanager
def opened(browser, folder):
    """The page in ``folder``, once drawn. A console error or a request fails it."""
    problems = []
    local = (Path(folder).resolve().as_uri(), "data:", "blob:")
    page = browser.new_page(viewport={"width": 1200, "height": 1100}, offline=True)

    def on_request(request):
        if not request.url.startswith(local):
            problems.append(f"requested {request.url}")

    def on_console(message):
        if message.type == "error":
            problems.append(message.text)

    page.on("request", on_request)
    page.on("console", on_console)
    page.on("pageerror", lambda error: problems.append(error.stack or error.message))
    try:
        page.goto(f"{local[0]}/index.html")
        page.wait_for_selector("body[data-ready]")
        yield page
    finally:
        page.close()
        assert not problems, problems


def download(page, selector):
    with page.expect_download() as started:
        page.click(selector)
    # A download bypasses the service worker that serves view.qiime2.org's files.
    assert started.value.url.startswith(("blob:", "data:"))
    return Path(started.value.path())


def download_rows(page, selector):
    with download(page, selector).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))
