"""The views of pools."""

from playwright.sync_api import expect

from tests.integration.web.ui.driving import card, column, look_again, task
from tests.support.pools import ManualPool
from tests.support.processes import wait_until


def test_a_pool_shows_its_backlog_loads_offers_and_rounds_and_why_a_task_waits(page, site):
    site.drain()
    pool = ManualPool(site.deployment, "labels")
    pool.add_workers([{"id": "ada", "capacity": 2}, {"id": "bo", "available": False}])
    pool.add_task({"id": "cats", "requester": "acme", "count": 1200, "preferences": "*"})
    pool.add_task({"id": "essay", "requester": "kim", "preferences": ["bo"]})
    first, _ = wait_until(pool.offers)  # another pool may have its turn first

    page.show("/pools")
    page.get_by_role("link", name="labels").click()
    backlog, assignments = card(page, "Backlog"), card(page, "Recent assignments")
    expect(column(backlog, "Requester")).to_have_text(["acme", "kim"])
    expect(column(backlog, "Waiting items")).to_have_text(["1,198", "1"])
    expect(column(page, "Load")).to_have_text(["2 of 2", "0 of 1"])
    pool.complete(first)
    look_again(page)
    expect(column(assignments, "State")).to_have_text(["offered", "completed"])

    task(page, "essay").click()
    expect(page.locator(".answer")).to_contain_text("whom it accepts are unavailable")
    pool.withdraw("essay")
    look_again(page)
    expect(page.locator(".answer .badge")).to_have_text("withdrawn")
    page.keyboard.press("Escape")
    card(page, "Latest rounds").get_by_role("link", name=first.round).click()
    expect(page.locator(".matching .task > .id")).to_have_text(["cats#1", "cats#2"])

    page.show("/pools/nowhere")
    expect(page.locator("main .note.bad")).to_contain_text("'nowhere'")
