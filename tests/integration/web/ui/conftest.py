"""The page in real Chromium, behind a real nginx that serves it under a path prefix."""

import contextlib
import re

import pytest
from playwright.sync_api import expect

from tests.integration.web.ui.driving import PREFIX
from tests.support.archiving import ArchivedDeployment
from tests.support.browser import running_chromium
from tests.support.http_server import Server
from tests.support.nginx import start_nginx
from tests.support.processes import ROOT

expect.set_options(timeout=60_000)

_GUIDE = (ROOT / "docs/how-to/serve-behind-a-proxy.md").read_text()


@pytest.fixture(scope="package")
def browser():
    with running_chromium() as chromium:
        yield chromium


@pytest.fixture(scope="module")
def site(shared_server, tmp_path_factory):
    """It has a token and an archive, and its rounds wait for `drain`. A module shares it."""
    folder = tmp_path_factory.mktemp("site")
    archive = f"sqlite:///{folder}/archive.db"
    deployment = ArchivedDeployment(shared_server, folder, archive, prefix=folder.name)
    with contextlib.closing(deployment), Server(deployment, TAM_FLOWER_URL="/flower/") as server:
        location = re.search(r"```nginx\n(.*?)```", _GUIDE, re.DOTALL)[1]
        proxy = start_nginx(deployment, location.replace("http://127.0.0.1:8000", server.url))
        server.page_url = proxy + PREFIX
        server.client = deployment.client
        yield server
        assert "Traceback" not in server.process.log, server.process.log


@pytest.fixture
def open_page(browser):
    """Opens a tab of the test's own, which is not signed in."""
    tabs = []

    def open_(url):
        tabs.append(_watched_tab(browser, url))
        return tabs[-1]

    yield open_
    for tab in tabs:
        tab.close()
    assert [fault for tab in tabs for fault in tab.faults] == []


@pytest.fixture
def clocked_page(open_page, site):
    """It is signed in, and `clock.fast_forward` spares a wait. Its time otherwise runs as usual."""
    tab = open_page(site.page_url)
    tab.clock.install()
    _sign_in(tab, site)
    return tab


@pytest.fixture(scope="module")
def _shared_tab(browser, site):
    with _watched_tab(browser, site.page_url) as tab:
        _sign_in(tab, site)
        yield tab


@pytest.fixture
def page(_shared_tab):
    """It is signed in. A module shares it, since a new tab costs more than most tests do."""
    tab = _shared_tab
    tab.faults.clear()
    tab.set_viewport_size({"width": 1200, "height": 700})
    yield tab
    tab.show("/uploads/none")  # which asks the server for nothing, and is no test's first view
    expect(tab.locator("main h1")).to_have_text("Upload")
    assert tab.faults == []


def _sign_in(tab, site):
    tab.add_init_script(f"sessionStorage.setItem('tam-token', '{site.token}')")


def _watched_tab(browser, url):
    """`show(address)` opens a view. It is a fault to throw, break the policy or ask elsewhere."""
    tab, faults, ours = browser.new_page(), [], (url, "blob:")
    tab.set_default_timeout(60_000)
    tab.on("pageerror", lambda error: faults.append(error))
    tab.on("console", lambda line: "Policy" in line.text and faults.append(line.text))
    tab.on("request", lambda call: call.url.startswith(ours) or faults.append(call.url))
    tab.faults = faults
    tab.show = lambda address="": tab.goto(f"{url}#{address}")
    return tab
