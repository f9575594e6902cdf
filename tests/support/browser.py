"""Opens a report in a real browser."""

import shutil

import pytest

from tests.support.projects import succeeds

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
needs_browser = pytest.mark.skipif(BROWSER is None, reason="needs Chromium on PATH")


def launch(driver):
    return driver.chromium.launch(executable_path=BROWSER, args=["--disable-background-networking"])


def read_report(folder):
    """The page's text, once every chart is drawn with no error and no request."""
    from playwright.sync_api import sync_playwright

    if BROWSER is None:
        pytest.skip("needs Chromium on PATH")
    succeeds("report", folder)
    address, errors, requests = (folder / "report.html").as_uri(), [], []
    with sync_playwright() as driver:
        page = launch(driver).new_page(offline=True)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", errors.append)
        page.on("dialog", errors.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        page.wait_for_selector("body[data-drawn]", timeout=90_000)
        assert page.locator(".chart").count() == page.locator(".chart .cartesianlayer").count() > 1
        text = page.locator("body").inner_text()
    assert (errors, requests) == ([], [address])
    assert not {"nan", "NaN", "None"} & set(text.split())
    return text
