"""The page in real Chromium, behind a real nginx that serves it under a path prefix."""

import contextlib
import re

import pytest
from playwright.sync_api import expect

from tests.integration.web.server import Server
from tests.integration.web.ui.driving import PREFIX
from tests.support.archiving import ArchivedDeployment
from tests.support.browser import running_chromium
from tests.support.nginx import start_nginx
from tests.support.processes import ROOT

expect.set_options(timeout=60_000)

_GUIDE = (ROOT / "docs/how-to/serve-behind-a-proxy.md").read_text()
_TOKEN = "the-operators-token"


@pytest.fixture(scope="package")
def browser():
    with running_chromium() as chromium:
        yield chromium


@pytest.fixture(scope="package")
def site(shared_server, tmp_path_factory):
    """It has a token and an archive, and its rounds wait for `drain`. Use your own ids."""
    folder = tmp_path_factory.mktemp("site")
    archive = f"sqlite:///{folder}/archive.db"
    deployment = ArchivedDeployment(shared_server, folder, archive, prefix=folder.name)
    settings = {"TAM_API_TOKEN": _TOKEN, "TAM_FLOWER_URL": "/flower/"}
    with contextlib.closing(deployment), Server(deployment, **settings) as server:
        location = re.search(r"```nginx\n(.*?)```", _GUIDE, re.DOTALL)[1]
        proxy = start_nginx(deployment, location.replace("http://127.0.0.1:8000", server.url))
        server.page_url, server.token = proxy + PREFIX, _TOKEN
        server.client = deployment.client
        yield server
        assert "Traceback" not in server.process.log, server.process.log


@pytest.fixture
def open_page(browser):
    """The test fails if a page throws, breaks its own policy, or asks for any other address."""
    faults = []
    with contextlib.ExitStack() as cleanup:

        def open_(url):
            page, ours = cleanup.enter_context(browser.new_page()), (url, "blob:")
            page.set_default_timeout(60_000)
            page.on("pageerror", lambda error: faults.append(error))
            page.on("console", lambda line: "Policy" in line.text and faults.append(line.text))
            page.on("request", lambda call: call.url.startswith(ours) or faults.append(call.url))
            page.show = lambda address="": page.goto(f"{url}#{address}")
            return page

        yield open_
    assert faults == []


@pytest.fixture
def page(open_page, site):
    """It is signed in. `page.show(address)` opens a view."""
    page = open_page(site.page_url)
    page.add_init_script(f"sessionStorage.setItem('tam-token', '{site.token}')")
    return page
