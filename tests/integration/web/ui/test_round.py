"""One round's view: its states, its controls and its picture."""

import codecs
import json

from playwright.sync_api import expect

from tests.integration.web.ui.driving import (
    button,
    card,
    column,
    download,
    look_again,
    press,
    solve,
    state,
    submit_and_fail,
    task,
)
from tests.support.commands import invoke
from tests.support.rounds import large_round, small_round


def workers(count, **fields):
    return [{"id": f"w{number}", **fields} for number in range(count)]


def test_it_follows_a_round_from_before_its_submission_until_after_its_purge(page, site):
    page.show("my%3Afirst")
    expect(page.locator("main")).to_contain_text("round 'my:first' is unknown")

    submit_and_fail(site, small_round("my:first"), "it ran out of time")
    look_again(page)
    expect(state(page)).to_have_text("failed")
    expect(page.locator("main .note")).to_have_text(["Cause: it ran out of time"])
    expect(page.locator(".facts")).to_contain_text("Attempts1Celery workercelery@unlucky")
    expect(page.locator(".facts dt")).to_contain_text(["Submitted", "Started", "Ended"])
    flower = f"/flower/task/{site.client.status('my:first').run}"
    expect(page.get_by_role("link", name="Open in Flower")).to_have_attribute("href", flower)

    site.client.retry("my:first")  # and this time the page must notice by itself
    expect(state(page)).to_have_text("queued")
    button(page, "Cancel").click()
    expect(state(page)).to_have_text("cancelled")
    button(page, "Retry").click()
    expect(state(page)).to_have_text("queued")
    site.drain()
    expect(page.locator(".matching")).to_be_visible()
    expect(page.locator("main .note")).to_have_count(0)

    site.client.purge("my:first")
    look_again(page)
    expect(page.locator("main")).to_contain_text("has no run")
    expect(page.locator(".matching")).to_be_hidden()


def test_an_open_round_shows_its_deadline_workers_and_requests_and_can_be_closed(page, site):
    site.client.open_round({"id": "opened", "workers": workers(2)}, closes_in=7000)
    page.show("opened")
    expect(page.locator(".facts")).to_contain_text("in 1 h")
    expect(column(card(page, "Workers"), "Worker")).to_have_text(["w0", "w1"])
    site.client.add_many("opened", [{"id": f"t{n}", "preferences": "*"} for n in range(130)])
    look_again(page)
    expect(card(page, "Requests")).to_contain_text("100 of 130")
    expect(column(page, "Task")).to_have_count(100)

    page.once("dialog", lambda question: question.dismiss())
    button(page, "Cancel").click()
    page.once("dialog", lambda question: question.accept())
    button(page, "Close now").click()
    expect(state(page)).to_have_text("queued")


def test_a_result_is_explained_verified_and_saved_for_excel(page, site):
    round_ = small_round("audited", mechanism="greedy-density")
    round_["tasks"][1]["id"] = "Zoë"
    solve(site, round_)
    page.show("audited")
    expect(page.locator(".matching .task .id")).to_have_text(["Zoë", "b"])
    expect(page.locator(".worker .load")).to_have_text("2 of 2")
    expect(page.locator(".left-out")).to_contain_text("Outcompeted")

    page.get_by_role("textbox", name="Explain").fill("big ")
    page.keyboard.press("Enter")
    sentences = site.get("/rounds/audited/explain?task=big&everything=true").json()["sentences"]
    expect(page.locator(".answer p")).to_have_text(sentences)
    page.reload()
    expect(page.locator(".answer p")).to_have_text(sentences)

    printed = invoke("solve", "-", "--format", "csv", input=[round_]).out
    assert download(page, "Download CSV") == ("audited.csv", codecs.BOM_UTF8 + printed.encode())

    button(page, "Verify").click()
    expect(page.locator("main .note.good")).to_contain_text("verifies")
    changed = json.dumps(site.result("audited") | {"total_value": 5.0})
    site.deployment.redis.set(f"{site.deployment.prefix}:result:audited", changed)
    button(page, "Verify").click()
    expect(page.locator("main .note.bad")).to_contain_text("total_value")


def test_a_round_of_draws_says_which_a_task_lost(page, site):
    tasks = [{"id": name, "requester": name, "preferences": "*"} for name in ("big", "small")]
    terms = {"id": "drawn", "mechanism": "tam-share", "requesters": {"big": {"share": 10**6}}}
    solve(site, terms | {"seed": 1, "workers": workers(1), "tasks": tasks})
    page.show("drawn")
    task(page, "small").click()
    expect(page.locator(".answer")).to_contain_text("w0 had 1 place. Its requester lost the draw.")


def test_a_task_that_got_some_of_its_workers_is_shown_once_as_partly_served(page, site):
    tasks = [{"id": "t", "overlap": 3, "preferences": "*"}]
    solve(site, {"id": "partly", "workers": workers(2), "tasks": tasks})
    page.show("partly")
    expect(task(page, "t")).to_have_text(["tvalue 2partly served: 2 of 3 workers"])
    expect(page.locator(".picture .figures")).to_contain_text("Partly served 1 of 1")
    expect(page.locator(".left-out")).to_have_count(0)


def test_a_sample_holds_only_whole_tasks(page, site):
    tasks = [{"id": f"t{n}", "overlap": 3, "preferences": "*"} for n in range(30)]
    solve(site, {"id": "sampled", "workers": workers(90), "tasks": tasks})
    page.show("sampled")
    expect(page.locator(".matching .task .aside")).to_have_text(["value 3"] * 8)
    expect(page.locator(".lines path")).to_have_count(24)
    expect(page.locator(".picture")).to_contain_text("The first 8 of 30 tasks")


def test_a_large_round_is_summed_up(page, site):
    round_ = large_round("summed-up", 1200)
    for each in round_["tasks"][1000:]:
        each["preferences"] = []
    solve(site, round_)
    page.show("summed-up")
    expect(page.locator(".shares b")).to_have_text(["1,000", "200", "1,000", "0", "0", "200"])
    expect(page.locator("button.task")).to_have_count(16)

    press(page, button(page, "and 192 more"))
    left_out = page.locator(".left-out .task .id")
    expect(left_out).to_have_text([each["id"] for each in round_["tasks"][1000:]])
    expect(task(page, round_["tasks"][1008]["id"])).to_be_focused()
    expect(page.get_by_role("button", name="more")).to_have_count(0)


def test_selecting_a_task_names_the_rest_of_its_workers(page, site):
    tasks = [{"id": "cats", "count": 8, "preferences": "*"}]
    solve(site, {"id": "crowded", "workers": workers(8), "tasks": tasks})
    page.show("crowded")
    expect(page.locator(".chip:visible")).to_have_count(6)
    page.get_by_text("and 2 more").click()
    expect(page.locator(".chip:visible")).to_have_count(8)


def test_retry_is_offered_only_where_it_would_work(page, site):
    site.drain()
    site.client.cancel(site.client.submit(small_round("only-archived")).id)
    site.deployment.move_to_archive()
    site.client.open_round({"id": "never-closed", "workers": workers(1)})
    site.client.cancel("never-closed")
    of_pool = "older.1.0123abcd"  # only release 2 stored a pool's round before it was done
    submit_and_fail(site, small_round(of_pool), "see `tam status`, '`a`'")
    site.deployment.redis.hset(f"{site.deployment.prefix}:round:{of_pool}", "kind", "pool")
    for round_id in ("only-archived", "never-closed", of_pool):
        page.show(round_id)
        expect(state(page)).to_have_text("failed" if round_id == of_pool else "cancelled")
        expect(button(page, "Retry")).to_be_hidden()
        assert site.post(f"/rounds/{round_id}/retry").status_code == 409

    expect(page.locator("main .note")).to_have_text("Cause: see tam status, '`a`'")
    expect(page.locator("main .note code")).to_have_text("tam status")
    site.client.purge(of_pool)  # it has no pool, so it would hold up a later test's archiver


def test_a_batch_is_one_card_with_a_line_to_each_worker_and_ranks_are_named(page, site):
    tasks = [
        {"id": "essay", "ranking": [[], "w1", "w0"]},
        {"id": "cats", "count": 8000, "overlap": 2, "preferences": "*"},
    ]
    solve(site, {"id": "batched", "workers": workers(2, capacity=400), "tasks": tasks})
    page.show("batched")
    expect(task(page, "essay").locator(".chip")).to_have_text(["w1 rank 2"])
    expect(task(page, "cats").locator(".chip")).to_have_text(["w0 ×400", "w1 ×399"])  # noqa: RUF001
    expect(task(page, "cats")).to_contain_text("batch of 8,000 · partly served: 799 of 16,000")
    expect(page.locator(".lines path")).to_have_count(3)
    expect(page.locator(".shares li")).to_have_text(["Rank 21"])
    assert download(page, "Download CSV")[1].splitlines()[0].endswith(b",item,rank")
