"""The page in Chromium, with many rounds, workers and tasks stored and with few."""

import contextlib
import itertools

from benchmarks.measuring import Growth, interleave
from benchmarks.stacks import fresh_deployment
from tests.support.browser import running_chromium
from tests.support.http_server import Server
from tests.support.pools import ManualPool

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
# Opens a pool or types into its search, and waits until each list starts with what is expected.
_SECONDS_TO_LIST = """([typed, expected]) => new Promise(resolve => {
    const [view, start] = [document.querySelector("main"), performance.now()];
    const observer = new MutationObserver(() => {
        const lists = [...view.querySelectorAll("tbody")].filter(list => list.offsetHeight);
        if (!expected.every((id, at) => lists[at]?.textContent.startsWith(id))) return;
        observer.disconnect();
        resolve((performance.now() - start) / 1000);
    });
    observer.observe(view, {childList: true, characterData: true, subtree: true});
    const search = view.querySelector("[type=search]");
    if (typed) Object.assign(search, {value: typed}).dispatchEvent(new Event("input"));
    else location.hash = "#/pools/labels";
})"""


def measure(quick):
    many, repeats = (10_000, 3) if quick else (100_000, 15)
    with running_chromium() as browser:
        page = browser.new_page()
        yield from _rounds(page, many, repeats)
        yield from _pool(page, many, repeats)


def _pool(page, many, repeats):
    with _served_pool(many) as large, _served_pool(FEW) as small:
        for name, typed in {"its view": "", "a search by the start of an id": "late."}.items():
            trials = (_pool_trial(page, server.url, typed) for server in (large, small))
            yield Growth(
                f"A pool of {many:,} workers and tasks on the page: {name}",
                f"{FEW} of each",
                *interleave(*trials, repeats=repeats),
                at_most=2,
            )


@contextlib.contextmanager
def _served_pool(size):
    """Every worker holds an item. A search finds the last to come, a full page of each kind."""
    ids = [f"{'early' if number < size - _RARE else 'late'}.{number}" for number in range(size)]
    with fresh_deployment() as deployment, Server(deployment, "--no-token") as server:
        pool = ManualPool(deployment)
        pool.add_workers({"id": each} for each in ids)
        requesters = ids[: size // 10] + ids[-_RARE:]
        pool.add_tasks(
            {"id": each, "requester": requester, "count": 3, "preferences": [each]}
            for each, requester in zip(ids, itertools.cycle(requesters))
        )
        while pool.status().free_workers:
            pool.run_round()
        yield server


def _pool_trial(page, url, typed):
    def trial():
        page.goto(f"{url}/#/pools")
        page.wait_for_selector("main tbody")
        # Requesters, workers and tasks, and then assignments and rounds.
        opening = page.evaluate(_SECONDS_TO_LIST, ["", ["early."] * 3 + ["", "labels."]])
        return page.evaluate(_SECONDS_TO_LIST, [typed, [typed] * 3]) if typed else opening

    return trial


def _rounds(page, many, repeats):
    with _served(many) as large, _served(FEW) as small:
        for name, query in _VIEWS.items():
            trials = (_trial(page, server.url, f"#/rounds{query}") for server in (large, small))
            yield Growth(
                f"The page's list of {many:,} rounds: {name}",
                f"{FEW} rounds",
                *interleave(*trials, repeats=repeats),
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
