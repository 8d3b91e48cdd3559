import os
import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import sync_playwright

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("PLANNER_REQUIRE_BROWSER") else pytest.skip
        stop("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def show(browser):
    """Opens a report, and fails the test if the page reports an error or asks for anything but itself."""
    faults = []

    def open_report(report):
        address = report.absolute().as_uri()
        page = pages.enter_context(browser.new_page(offline=True))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url != address and faults.append(request.url))
        page.goto(address, timeout=120_000)
        page.wait_for_selector("body[data-drawn]", timeout=120_000)
        return page

    with ExitStack() as pages:
        yield open_report
    assert faults == []
