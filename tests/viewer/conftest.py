import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.support import need
from tests.viewer.driver import Processes, Tab


@pytest.fixture(scope="module")
def browser():
    path = need(shutil.which("chromium"), "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def open_tab(browser):
    """Opens tabs. Each must end with no error in its console, and with nothing loaded from elsewhere."""
    tabs = []

    def open_tab(url, **options):
        tabs.append(Tab(browser, url, **options))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.page.context.close()
    for tab in tabs:
        # Chromium itself logs each attempt to connect to a server that is away.
        assert [e for e in tab.errors if not (tab.server_was_away and e.startswith("WebSocket connection to"))] == []
        assert all(url.removeprefix("blob:").startswith(tab.url) for url in tab.requests)


@pytest.fixture
def processes():
    started = Processes()
    yield started
    started.close()
