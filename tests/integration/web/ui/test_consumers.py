"""The view of consumer groups."""

from playwright.sync_api import expect

from tests.integration.web.ui.driving import button, card, column, solve
from tests.support.rounds import small_round


def test_each_group_shows_its_lag_and_its_parked_entries_can_be_sent_again(page, site, request):
    site.drain()
    site.post("/groups/webhook/read?start=now")
    request.addfinalizer(lambda: site.client.delete_group("webhook"))
    solve(site, *(small_round(f"hooked.{number}") for number in range(3)))
    for entry in site.client.consume("webhook", count=1):
        site.client.park("webhook", entry, "the endpoint answered 500")

    page.show("/consumers")
    webhooks = page.get_by_role("row").filter(has_text="Webhooks")
    expect(column(webhooks, "Lag")).to_have_text("2")
    expect(column(webhooks, "Parked")).to_have_text("1")
    archive = page.get_by_role("row").filter(has_text="The archive").filter(has_text="results")
    expect(column(archive, "State")).to_have_text("behind")
    parked = card(page, "Parked by webhook")
    expect(column(parked, "Entry")).to_have_text(["hooked.0"])
    expect(column(parked, "Reason")).to_have_text(["the endpoint answered 500"])

    button(parked, "Redeliver all").click()
    expect(page.locator("main .note.good")).to_have_text("1 entry will go to webhook again.")
    expect(parked).to_have_count(0)
    assert "hooked.0" in [entry.id for entry in site.client.consume("webhook", count=3)]
