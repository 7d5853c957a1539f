"""The overview and the list of rounds."""

import re

from playwright.sync_api import expect

from tam_pipeline.web.ui.assets import EXAMPLES
from tests.integration.web.ui.driving import (
    button,
    column,
    look_again,
    solve,
    state,
    submit_and_fail,
)
from tests.support.pools import ManualPool
from tests.support.processes import wait_until
from tests.support.rounds import small_round


def test_a_double_click_on_an_example_makes_one_round_which_is_drawn(open_page, api):
    page = open_page(f"{api.url}/")
    for name in EXAMPLES:
        page.show("/")
        button(page, name.title()).dblclick()
        expect(state(page)).to_have_text("done")
        (status,) = api.deployment.client.rounds(prefix=f"{name}-")
        result = api.result(status.id)
        expect(page.locator(".lines path")).to_have_count(len(result["assignments"]))
    expect(button(page, "Sign out")).to_be_hidden()


def test_a_figure_leads_to_its_list_and_the_chart_counts_what_was_done(page, site):
    submit_and_fail(site, small_round("figure.failed"), "it ran out of time")
    solve(site, small_round("figure.done"))
    page.show()
    done = sum(interval.done for interval in site.deployment.service.activity())
    expect(page.locator(".series").first).to_contain_text(re.compile(f"put{done} rounds? done"))
    expect(page.locator(".series.warn rect").first).to_be_attached()
    expect(page.locator("#flower")).to_have_attribute("href", "/flower/")

    failed = site.client.health().rounds["failed"]
    page.get_by_role("link", name=f"Failed {failed}").click()
    with_archived = len(list(site.client.rounds(state="failed")))
    expect(column(page, "State")).to_have_text(["failed"] * with_archived)
    expect(column(page, "Round").first).to_have_text("figure.failedit ran out of time")


def test_the_list_pages_and_narrows_through_the_archive_and_the_address_holds_it(page, site):
    ids = [f"paged.{number:02}" for number in range(70)]
    solve(site, *map(small_round, ids[:30]))
    site.deployment.move_to_archive()
    solve(site, *map(small_round, ids[30:]), small_round("unpaged"))
    newest_first, listed = ids[::-1], column(page, "Round")

    page.show("/rounds")
    page.get_by_role("searchbox").fill(" paged. ")
    expect(listed).to_have_text(newest_first[:50])
    button(page, "Next").click()
    expect(listed).to_have_text(newest_first[50:])
    button(page, "Previous").click()
    expect(listed).to_have_text(newest_first[:50])
    page.go_back()
    page.reload()
    expect(listed).to_have_text(newest_first[50:])

    button(page, "Queued").click()
    expect(page.locator(".empty")).to_have_text("No round matches.")
    site.client.submit(small_round("paged.late"))
    look_again(page)
    expect(listed).to_have_text(["paged.late"])
    assert page.url.endswith("#/rounds?prefix=paged.&state=queued")

    page.get_by_role("searchbox").fill("paged.00")
    page.keyboard.press("Enter")
    expect(page.locator(".matching")).to_be_visible()


def test_previous_outlasts_a_reload_and_an_emptied_page_turns_back(page, site):
    ids = [f"turned.{number:03}" for number in range(102)]
    site.client.submit_many(map(small_round, ids))
    newest_first, listed = ids[::-1], column(page, "Round")
    page.show("/rounds?state=queued&prefix=turned.")
    for start in (0, 50):
        expect(listed).to_have_text(newest_first[start : start + 50])
        button(page, "Next").click()
    page.reload()
    button(page, "Previous").click()
    expect(listed).to_have_text(newest_first[50:100])
    button(page, "Next").click()
    expect(listed).to_have_text(newest_first[100:])

    for round_id in newest_first[100:]:
        site.client.cancel(round_id)
    look_again(page)
    expect(listed).to_have_text(newest_first[50:100])
    site.drain()
    look_again(page)
    expect(page.locator(".empty")).to_have_text("No round matches.")
    assert "after" not in page.url


def test_a_pools_rounds_are_not_those_of_a_pool_with_a_longer_name(page, site):
    site.drain()
    pools = [ManualPool(site.deployment, name) for name in ("tags", "tags.eu", "tags.1")]
    for pool in pools:
        pool.add_workers([{"id": "ada"}])
        pool.add_task({"id": "t", "preferences": "*"})
        wait_until(pool.offers)  # another pool may have its turn first
    own = [f"tags.{number}.0123abcd" for number in range(2, 53)]
    solve(site, *map(small_round, [*own, "tags.2.mine"]))
    own = [*reversed(own), *pools[0].status().latest_rounds]

    page.show("/pools/tags")
    page.get_by_role("link", name="All its rounds").click()
    expect(column(page, "Round")).to_have_text(own[:49])
    button(page, "Next").click()
    expect(column(page, "Round")).to_have_text(own[49:])


def test_times_that_were_chosen_are_in_the_largest_units_and_exact(page, site):
    ManualPool(site.deployment, "timed", every=0.5, accept_within=3600, complete_within=91_830)
    page.show("/pools/timed")
    for words in ("0.5 s apart", "1 h to accept", "1 d 1 h 30 min 30 s to complete"):
        expect(page.locator("main")).to_contain_text(words)


def test_a_refresh_keeps_the_focus_on_the_same_round(page, site):
    solve(site, small_round("focus.first"))
    page.show("/rounds?prefix=focus.")
    page.get_by_role("link", name="focus.first").focus()
    solve(site, small_round("focus.second"))
    look_again(page)
    expect(column(page, "Round")).to_have_text(["focus.second", "focus.first"])
    expect(page.get_by_role("link", name="focus.first")).to_be_focused()
