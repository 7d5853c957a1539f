"""The page's list of rounds in Chromium, with many rounds stored and with few."""

import contextlib

from benchmarks.measuring import Growth, interleave
from benchmarks.stacks import fresh_deployment
from tests.support.browser import running_chromium
from tests.support.http_server import Server

FEW = 100

# Each view finds the same number of rows at both sizes. The rare ones are the oldest rounds.
_VIEWS = {
    "its first page": "",
    "a rare state": "?state=cancelled",
    "a rare start of an id": "?prefix=old.",
}
_RARE = 10
_SECONDS_TO_SHOW = """address => new Promise(resolve => {
    const [view, start] = [document.querySelector("main"), performance.now()];
    const observer = new MutationObserver(() => {
        if (!view.querySelector("tbody")?.offsetHeight) return;
        observer.disconnect();
        resolve((performance.now() - start) / 1000);
    });
    observer.observe(view, {childList: true, subtree: true});
    location.hash = address;
})"""


def measure(quick):
    many = 10_000 if quick else 100_000
    with _served(many) as large, _served(FEW) as small, running_chromium() as browser:
        page = browser.new_page()
        for name, query in _VIEWS.items():
            trials = (_trial(page, server.url, f"#/rounds{query}") for server in (large, small))
            yield Growth(
                f"The page's list of {many:,} rounds: {name}",
                f"{FEW} rounds",
                *interleave(*trials, repeats=3 if quick else 15),
                at_most=1.5,
            )


@contextlib.contextmanager
def _served(rounds):
    with fresh_deployment() as deployment, Server(deployment, "--no-token") as server:
        ids = [f"{'old' if number < _RARE else 'round'}.{number}" for number in range(rounds)]
        deployment.client.submit_many({"id": each, "workers": [], "tasks": []} for each in ids)
        for round_id in ids[:_RARE]:
            deployment.client.cancel(round_id)
        yield server


def _trial(page, url, address):
    def trial():
        page.goto(f"{url}/#/pools")
        page.wait_for_selector("main .empty")
        return page.evaluate(_SECONDS_TO_SHOW, address)

    return trial
