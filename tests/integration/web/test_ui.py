"""The page, in real Chromium."""

import json

import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

from tam_pipeline.cli import main
from tam_pipeline.web.ui.bundle import EXAMPLES
from tests.integration.web.server import TOKEN
from tests.support.processes import ROOT
from tests.support.rounds import large_round, small_round

expect.set_options(timeout=60_000)

MARKUP = '<img src="data:," onerror="document.title=1"><b>bold</b>'
NO_SIDEWAYS_SCROLL = "document.documentElement.scrollWidth <= innerWidth"


@pytest.fixture
def page(browser, api, locked):
    """The test fails if the page throws, breaks its own policy or asks another server."""
    page, faults = browser.new_page(), []
    ours = (api.url, locked.url, "data:", "blob:")
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: "Policy" in line.text and faults.append(line.text))
    page.on("request", lambda request: request.url.startswith(ours) or faults.append(request.url))
    yield page
    page.close()
    assert faults == []


def pick(page, name, text):
    file = {"name": name, "mimeType": "application/json", "buffer": text.encode()}
    page.locator("#file").set_input_files(file)


def task(page, task_id):
    return page.locator("button.task", has=page.get_by_text(task_id, exact=True))


def tab_to(page, target):
    for _ in range(80):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            return
    raise AssertionError(f"the Tab key never reaches {target}")


def test_the_examples_are_those_of_the_repository():
    assert sorted(EXAMPLES) == ["projects", "sensing", "translation"]
    for file in EXAMPLES.values():
        assert file.read_bytes() == (ROOT / "examples" / file.name).read_bytes()


def test_each_example_is_drawn_with_a_line_for_each_assignment(page, api):
    page.goto(api.url)
    for name in EXAMPLES:
        page.get_by_role("button", name=name.title(), exact=True).click()
        expect(page.locator("#round-title")).to_contain_text(name)
        result = api.result(page.locator("#round-title").inner_text())
        expect(page.locator(".lines path")).to_have_count(len(result["assignments"]))
        expect(page.locator(".left-out .task")).to_have_count(len(result["unassigned"]))
    expect(page.get_by_role("link", name="Flower")).to_have_attribute("href", "/flower/")


def test_a_dropped_file_is_drawn_explained_verified_and_downloaded(page, api):
    text = json.dumps(small_round("dropped", mechanism="greedy-density"))
    page.goto(api.url)
    files = page.evaluate_handle(
        """text => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], "round.json"));
            return transfer;
        }""",
        text,
    )
    page.locator("#drop").dispatch_event("drop", {"dataTransfer": files})
    expect(page.locator(".matching .task .id")).to_have_text(["a", "b"])
    expect(page.locator(".worker .load")).to_have_text("2 of 2")
    expect(page.locator(".left-out")).to_contain_text("Outcompeted")

    task(page, "big").click()
    sentences = api.get("/rounds/dropped/explain?task=big&everything=true").json()["sentences"]
    expect(page.locator("#why-text p")).to_have_text(sentences)

    page.get_by_role("button", name="Verify").click()
    expect(page.locator("#round-notes .good")).to_contain_text("verifies")

    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    assert download.value.suggested_filename == "dropped.csv"
    printed = CliRunner().invoke(main, ["solve", "-", "--format", "csv"], input=text).stdout
    assert download.value.path().read_text() == printed


def test_a_result_that_was_changed_does_not_verify(page, api):
    result = api.solved(small_round("changed", mechanism="greedy-density"))
    key = f"{api.deployment.prefix}:result:changed"
    api.deployment.redis.set(key, json.dumps(result | {"total_value": 5.0}))
    page.goto(f"{api.url}/#changed")
    page.get_by_role("button", name="Verify").click()
    expect(page.locator("#round-notes .bad")).to_contain_text("total_value")


def test_a_bad_file_is_refused_under_its_own_name(page, api):
    page.goto(api.url)
    pick(page, "monday.json", '{"workers": [{"id": "w", "efort": 1}], "tasks": []}')
    expect(page.locator("#submit-notes")).to_contain_text("monday.json, line 1: workers[0].efort")
    pick(page, "tasks.csv", "id,difficulty\nt,1\n")
    expect(page.locator("#submit-notes")).to_contain_text("one workbook")


def test_the_text_of_users_stays_text_and_fits_a_phone(page, api):
    long, turned = "long-" * 50, "\u202eturned"
    tasks = [
        {"id": name, "preferences": "*", "requester": MARKUP} for name in (MARKUP, long, turned)
    ]
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(api.url)
    round_ = {"id": "x" * 128, "workers": [{"id": MARKUP}, {"id": long}], "tasks": tasks}
    pick(page, "round.json", json.dumps(round_))
    expect(page.locator(".task .id")).to_have_text([MARKUP, long, r"\u202eturned"])
    expect(page.locator(".worker .id")).to_have_text([MARKUP, long])
    task(page, MARKUP).click()
    expect(page.locator("#why-text")).to_contain_text(MARKUP[:20])
    pick(page, f"{MARKUP}.json", "{")
    expect(page.locator("#submit-notes")).to_contain_text(MARKUP)
    expect(page.locator("img")).to_have_count(0)
    assert page.evaluate(NO_SIDEWAYS_SCROLL)


def test_a_large_round_is_summed_up_and_any_task_can_be_explained(page, api):
    round_ = large_round("summed-up", 1200)
    for each in round_["tasks"][1000:]:
        each["preferences"] = []
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(api.url)
    pick(page, "large.json", json.dumps(round_))
    expect(page.locator(".shares b")).to_have_text(["1,000", "200", "1,000", "0", "0", "200"])
    assert page.locator("button.task").count() < 20
    page.get_by_label("Explain any task").fill(round_["tasks"][-1]["id"])
    page.keyboard.press("Enter")
    expect(page.locator("#why-text")).to_contain_text("no worker")
    assert page.evaluate(NO_SIDEWAYS_SCROLL)


def test_it_all_works_by_keyboard(page, api):
    page.goto(api.url)
    expect(page.locator("#main")).to_be_visible()
    page.once("filechooser", lambda chooser: chooser.set_files(EXAMPLES["translation"]))
    tab_to(page, page.locator("#file"))
    page.keyboard.press("Enter")
    expect(task(page, "film-ja-en")).to_be_visible()
    expect(page.locator("#round-title")).to_be_focused()

    tab_to(page, page.get_by_role("button", name="Verify"))
    page.keyboard.press("Space")
    expect(page.locator("#round-notes .good")).to_be_visible()
    tab_to(page, task(page, "film-ja-en"))
    page.keyboard.press("Enter")
    expect(page.locator("#why-text")).to_contain_text("no worker")
    page.keyboard.press("Escape")
    expect(page.locator("#why")).to_be_hidden()
    expect(task(page, "film-ja-en")).to_be_focused()


def test_with_a_token_it_asks_once_and_then_follows_a_round_live(page, locked):
    page.goto(locked.url)
    field = page.get_by_label("TAM_API_TOKEN")
    field.fill("wrong")
    field.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("not the server's token")
    expect(page.locator("#main")).to_be_hidden()
    field.fill(TOKEN)
    field.press("Enter")
    expect(page.locator("#main")).to_be_visible()

    locked.post("/rounds", json=small_round("live"))
    listed = page.locator("#rounds a[href='#live']")
    listed.click()
    expect(page.locator("#concerns")).to_contain_text("no Celery worker is alive")
    expect(page.locator("#round-notes")).to_contain_text("Waiting for a Celery worker")
    locked.drain()
    expect(page.locator(".matching")).to_be_visible()
    expect(listed).to_contain_text("done")

    page.reload()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    assert download.value.path().read_text().startswith("round,task,worker")


def test_a_page_of_another_origin_cannot_submit_through_the_browser(browser, api, locked):
    """The other server, on its own port, stands in for the other site."""
    with browser.new_page() as page:
        page.goto(f"{locked.url}/healthz")
        send = "([url, body]) => fetch(url, {method: 'POST', mode: 'no-cors', body}).catch(String)"
        with page.expect_request(f"{api.url}/rounds"):
            page.evaluate(send, [f"{api.url}/rounds", json.dumps(small_round("smuggled"))])
        assert api.get("/rounds/smuggled").status_code == 404

        page.goto(f"{api.url}/healthz")  # the same call, from the server's own origin
        page.evaluate(send, [f"{api.url}/rounds", json.dumps(small_round("smuggled"))])
        assert api.get("/rounds/smuggled").status_code == 200
