"""What holds in every view: users' text stays text, a phone shows it all, and keys reach it all."""

import json
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.integration.web.ui.driving import (
    button,
    card,
    choose,
    column,
    press,
    solve,
    state,
    submit_and_fail,
    task,
)
from tests.support.pools import ManualPool
from tests.support.rounds import small_round

MARKUP = '<img src="data:," onerror="document.title=1"><i>slanted</i>'
LONG = "x" * 120
IDS = [MARKUP, f"{LONG}1", f"{LONG}2", "\u202eturned"]
SHOWN = [*IDS[:3], r"\u202eturned"]

# The ids that are cut, or that reach past the screen.
CUT_IDS = """[...document.querySelectorAll(".id")].filter(id => {
    const text = new Range();
    text.selectNodeContents(id);
    const box = id.closest("td, button, .worker, .card, main").getBoundingClientRect();
    return text.getBoundingClientRect().right > Math.min(box.right, innerWidth) + 1;
}).map(id => id.textContent)"""


@pytest.fixture(scope="module", autouse=True)
def _awkward_ids_everywhere(site):
    workers = [{"id": name} for name in IDS]
    tasks = [{"id": name, "preferences": [name], "requester": name} for name in IDS]
    site.drain()
    site.post(f"/groups/{LONG}/read?start=now")
    submit_and_fail(site, small_round(f"{LONG}.failed"), MARKUP)
    for entry in site.client.consume(LONG, count=1):
        site.client.park(LONG, entry, MARKUP + LONG)
    pool = ManualPool(site.deployment, LONG[:64])
    pool.add_workers(each | {"capacity": 2, "attributes": {MARKUP: MARKUP}} for each in workers)
    contents = {"inputs": [{MARKUP: IDS}, MARKUP + LONG, 3], "metadata": {MARKUP: MARKUP}}
    pool.add_tasks([each | contents for each in tasks])
    for offer in pool.offers():
        if offer.item == 1:
            pool.complete(offer, "\n".join(IDS))
    solve(site, {"id": LONG, "workers": workers, "tasks": tasks})
    site.client.open_round({"id": f"{LONG}.open", "workers": workers})
    site.client.add_many(f"{LONG}.open", [{"id": name, "preferences": "*"} for name in IDS])


def assert_shows_whole(page, text):
    expect(page.locator("main")).to_contain_text(text)
    expect(page.locator("main :is(img, i)")).to_have_count(0)
    for width in (1000, 340):
        page.set_viewport_size({"width": width, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= width, page.url
        assert page.evaluate(CUT_IDS) == [], page.url


def test_users_text_stays_text_and_is_shown_whole_on_a_desk_and_on_a_phone(page):
    for address in ("/", "/rounds", "/consumers", f"{LONG}.failed", f"{LONG}.open"):
        page.show(address)
        assert_shows_whole(page, MARKUP)
    page.show("/pools")
    assert_shows_whole(page, LONG[:64])
    page.show(f"/pools/{LONG[:64]}")
    for title in ("Requesters", "Workers", "Tasks", "Assignments"):
        expect(card(page, title)).to_contain_text(MARKUP)
    assert_shows_whole(page, SHOWN[-1])
    for kind in ("worker", "task", "requester"):
        page.show(f"/pools/{LONG[:64]}?{urlencode({kind: MARKUP})}")
        expect(column(page, "Assignment")).to_have_count(2)
        assert_shows_whole(page, MARKUP)
    page.show(f"/pools/{LONG[:64]}?review=1")
    expect(page.get_by_label("Answer").locator(".id")).to_have_text(["\n".join(SHOWN)] * 4)
    assert_shows_whole(page, MARKUP)
    button(page.locator("article", has=page.get_by_role("link", name=MARKUP)), "Reject").click()
    expect(page.locator("dialog h2 .id")).to_have_text([MARKUP] * 2)
    page.get_by_label("Reason").fill(MARKUP)
    button(page.locator("dialog"), "Reject").click()
    assert_shows_whole(page, "Rejected item 1")
    page.show(f"/pools/{LONG[:64]}?state=rejected")
    column(page, "Assignment").get_by_role("link").click()
    assert_shows_whole(page, f"Why rejected{MARKUP}")

    page.show(LONG)
    expect(page.locator(".matching .task .id")).to_have_text(SHOWN)
    expect(page.locator(".worker .id")).to_have_text(SHOWN)
    task(page, MARKUP).click()
    expect(page.locator(".answer")).to_contain_text(MARKUP[:20])
    assert_shows_whole(page, MARKUP)

    for name in (f"{MARKUP}.json", f"{MARKUP}.csv"):
        page.show("/")
        choose(page, {name: "{"})
        expect(page.locator(".refusals, .files")).to_contain_text(name)
        assert_shows_whole(page, name)

    button(page, "Start over").click()
    expect(page.locator(".files li")).to_have_count(0)
    cell = '"{}"'.format(MARKUP.replace('"', '""'))
    tasks = f"id,preferences,{cell}\n{LONG},ada,{LONG}\n{cell},ada,\n{cell},ada,{cell}\n"
    choose(page, {"tasks.csv": tasks, "workers.csv": "id\nada\n"})
    expect(page.locator(".question").first).to_contain_text(MARKUP[:20])
    assert_shows_whole(page, MARKUP)
    page.locator(".question button").first.click()
    expect(page.locator(".outline").first).to_contain_text(MARKUP)
    assert_shows_whole(page, LONG)


def test_every_view_works_by_keyboard(page, site):
    def link(name):
        return page.get_by_role("link", name=name, exact=True)

    def choose_by_keyboard(name, text):
        with page.expect_file_chooser() as choosing:
            press(page, page.locator("input[type=file]"))
        choosing.value.set_files({"name": name, "mimeType": "text/plain", "buffer": text.encode()})

    page.on("filechooser", lambda _: None)  # so that no key can come before the interception
    page.show()
    choose_by_keyboard("two.json", json.dumps([small_round("keys.1"), small_round("keys.2")]))
    press(page, link("keys.1"))
    press(page, button(page, "Cancel"), "Space")
    expect(state(page)).to_have_text("cancelled")
    expect(page.locator("h1:visible")).to_be_focused()
    press(page, button(page, "Retry"))
    expect(state(page)).to_have_text("queued")
    site.drain()
    press(page, task(page, "big"))
    expect(page.locator(".answer")).to_contain_text("Task big")
    page.keyboard.press("Escape")
    expect(page.locator(".why")).to_be_hidden()
    expect(task(page, "big")).to_be_focused()

    press(page, link("Rounds"))
    press(page, button(page, "Open"))
    expect(column(page, "State").first).to_have_text("open")

    press(page, link("Pools"))
    press(page, link(LONG[:64]))
    press(page, card(page, "Tasks").get_by_role("link", name=MARKUP).first)
    expect(state(page)).to_have_text("waiting")

    press(page, link("Consumers"))
    press(page, link(f"{LONG}.failed"))
    expect(state(page)).to_have_text("failed")
