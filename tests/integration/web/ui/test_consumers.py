"""The view of consumer groups."""

import pytest
from aiohttp import web
from playwright.sync_api import expect

from tests.integration.web.ui.driving import button, card, column, look_again, press, solve
from tests.support.pools import ManualPool
from tests.support.processes import TAM, wait_until
from tests.support.receiver import SECRET, accept
from tests.support.rounds import small_round


@pytest.fixture
def group(site):
    """The group `webhook`, which has read all that there is of both streams."""
    site.drain()
    for stream in ("results", "assignments"):
        site.post(f"/groups/webhook/read?start=now&stream={stream}")
    yield "webhook"
    site.client.delete_group("webhook")


def row(page, purpose):
    of_results = page.locator("td[data-label=Stream]", has_text="results")
    return page.get_by_role("row").filter(has_text=purpose).filter(has=of_results)


def park(site, group, count, **options):
    for entry in site.client.consume(group, count=count, **options):
        site.client.park(group, entry, "the endpoint answered 500")


def test_each_group_shows_its_lag_and_its_parked_entries_can_be_sent_again(
    clocked_page, site, group
):
    page = clocked_page
    solve(site, *(small_round(f"hooked.{number}") for number in range(3)))
    park(site, group, 1)

    page.show("/consumers")
    expect(column(row(page, "Webhooks"), "Lag")).to_have_text("2")
    expect(column(row(page, "Webhooks"), "Parked")).to_have_text("1")
    expect(column(row(page, "The archive"), "State")).to_have_text("behind")
    parked = card(page, "Parked by webhook")
    expect(column(parked, "Entry")).to_have_text(["hooked.0"])
    pinned = f"#hooked.0?run={site.client.status('hooked.0').run}"
    expect(column(parked, "Entry").get_by_role("link")).to_have_attribute("href", pinned)
    expect(column(parked, "Why parked")).to_have_text(["the endpoint answered 500"])

    press(page, button(parked, "Redeliver all"))
    notice = page.locator("main .note.good")
    expect(notice).to_have_text("1 entry will go to webhook again.")
    expect(parked).to_have_count(0)
    expect(page.locator("main h1")).to_be_focused()
    assert "hooked.0" in [entry.id for entry in site.client.consume(group, count=3)]
    page.clock.fast_forward(8000)
    expect(notice).to_have_count(0)


def test_parked_assignments_lead_to_their_pool_and_are_discarded_only_if_confirmed(
    page, site, group
):
    pool = ManualPool(site.deployment, "payroll")
    pool.add_worker({"id": "ada", "capacity": 3})
    pool.add_task({"id": "t", "count": 3, "preferences": "*"})
    wait_until(pool.offers)  # another pool may have its turn first
    park(site, group, 3, stream="assignments")
    first, *rest = site.client.parked(group)

    page.set_viewport_size({"width": 360, "height": 640})
    page.show("/consumers")
    parked = card(page, "Parked by webhook")
    page.once("dialog", lambda question: question.dismiss())
    press(page, button(parked, "Discard all"))
    page.once("dialog", lambda question: question.accept())
    press(page, button(parked, "Discard").first)
    expect(column(parked, "Entry")).to_have_text([entry.id for entry in rest])
    expect(parked).to_be_focused()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    link = column(parked, "Pool").get_by_role("link").first
    expect(link).to_have_attribute("href", f"#/pools/{first.pool}")
    press(page, column(parked, "Entry").get_by_role("link").first)
    worker = site.client.pool(rest[0].pool).assignment(rest[0].id).worker
    expect(page.locator(".facts")).to_contain_text(f"Worker{worker}")
    page.go_back()

    page.once("dialog", lambda question: question.accept())
    press(page, button(parked, "Discard all"))
    expect(page.locator("main .note.good")).to_have_text("Discarded 2 entries.")
    assert site.client.parked(group) == []


def test_a_paused_sender_shows_why_and_can_be_resumed_and_a_killed_one_stops_counting(
    page, site, receiver
):
    async def overloaded(request, message):
        return web.Response(status=429, headers={"Retry-After": "600"})

    receiver.answer = overloaded
    site.drain()
    command = [*TAM, "webhook", receiver.url, "--group", "sender", "--from", "now"]
    sender = site.deployment.start(command, TAM_WEBHOOK_SECRET=SECRET)
    page.set_viewport_size({"width": 360, "height": 640})
    page.show("/consumers")
    its_row = row(page, "sender")

    def look_once(condition):
        wait_until(lambda: any(g.name == "sender" and condition(g) for g in site.client.groups()))
        look_again(page)

    try:
        look_once(lambda group: group.consumers)
        expect(column(its_row, "Consumers")).to_have_text("1")
        solve(site, small_round("hooked.refused"))
        look_once(lambda group: group.failing)
        expect(column(its_row, "State")).to_contain_text("failed: it answered 429")
        expect(page.locator("#concerns")).to_contain_text("it answered 429")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        receiver.answer = accept
        press(page, button(its_row, "Resume and redeliver"))
        wait_until(lambda: len(receiver.deliveries) == 2)
    finally:
        sender.kill()
    look_once(lambda group: not group.consumers)
    expect(column(its_row, "Consumers")).to_have_text("0")
    site.client.delete_group("sender")
