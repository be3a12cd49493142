"""A browser that opens only the pages on this disk."""

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from yure import report
from yure.report.style import Panel
from yure.storage.ownership import Ledger
from yure.storage.writing import owned_by

SCREEN = {"width": 1100, "height": 800}


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        flags = ["--host-resolver-rules=MAP * ~NOTFOUND"]
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def faults():
    """What the console complained of, and every request to the network. A test must leave none."""
    found = []
    yield found
    assert found == []


@pytest.fixture
def tab(browser, faults):
    page = browser.new_page(viewport=SCREEN, offline=True)
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("request", lambda asked: asked.url.startswith(("file:", "data:")) or faults.append(asked.url))
    yield page
    page.close()


@pytest.fixture
def show(tab, tmp_path):
    """Writes a report of these views and records, and opens it."""

    def written(*views, records=(), text="Test", folder=tmp_path):
        panel = Panel("views", text, text, views=lambda _: views, records=lambda _: records)
        content = report.Content(text, [text], [text], pd.DataFrame(), text, text, {text: text}, {})
        with owned_by(Ledger(folder)):
            path = report.write(folder, content, [panel], None, iter([]))
        tab.goto(path.as_uri())
        return tab

    return written
