"""The views of pools. Every step is taken by keyboard, at a phone's width."""

import re
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.integration.web.ui.driving import button, card, column, look_again, press, state
from tests.support.http_server import Server
from tests.support.pools import ManualPool
from tests.support.processes import wait_until

ANYONE = {"preferences": "*"}
PANES = ("Input", "Answer")


@pytest.fixture
def pool(site, page, request):
    site.drain()
    page.set_viewport_size({"width": 360, "height": 640})
    pool = ManualPool(site.deployment, request.node.name[:60])
    pool.show = lambda **query: page.show(f"/pools/{pool.name}?{urlencode(query)}")
    yield pool
    pool.update(paused=True)  # so that it takes no later test's turn
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def offers(pool):
    return wait_until(pool.offers)  # another pool may have its turn first


def link(within, name):
    return within.get_by_role("link", name=name, exact=True)


def figure(page, caption):
    return page.locator(".figures > *", has=page.get_by_text(caption, exact=True)).locator("b")


def answer(page, verb, fields=None):
    """Types into the dialog's fields, and presses its button."""
    dialog = page.get_by_role("dialog")
    for label, text in (fields or {}).items():
        press(page, dialog.get_by_label(re.compile(f"^{label}")), "Control+a")
        page.keyboard.press("Delete")
        page.keyboard.type(text)
    press(page, button(dialog, verb))


def take(page, within, label, verb=None, fields=None):
    press(page, button(within, label))
    answer(page, verb or label, fields)
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_one_worker_among_500_is_found_and_the_rows_lead_to_each_other(page, pool):
    pool.add_workers({"id": f"w{n}", "available": n == 431} for n in range(500))
    pool.add_task({"id": "w43/é?", "requester": "w43 & co", "count": 1200} | ANYONE)
    pool.add_task({"id": "essay", "requester": "kim", "preferences": ["w1"]})
    (offer,) = offers(pool)

    page.show("/pools")
    press(page, link(page, pool.name))
    press(page, page.get_by_role("searchbox"), "w")
    page.keyboard.type("43")
    workers = card(page, "Workers")
    expect(column(workers, "Worker")).to_have_text(["w43", *(f"w43{n}" for n in range(9))])
    page.reload()
    expect(column(card(page, "Tasks"), "Task")).to_have_text(["w43/é?"])
    expect(column(card(page, "Requesters"), "Requester")).to_have_text(["w43 & co"])
    expect(column(workers, "Holds").nth(2)).to_have_text("w43/é?#1")
    press(page, page.get_by_role("searchbox"), "End")
    page.keyboard.type("1\n")

    for here, following in [
        ("w431", "w43/é?"),
        ("w43/é?", "w43 & co"),
        ("w43 & co", offer.id),
        (offer.id, offer.round),
    ]:
        expect(page.locator("main h1")).to_have_text(here)
        press(page, link(page, following))
    expect(page.locator(".matching .task > .id")).to_have_text(["w43/é?#1"])

    pool.show(task="essay")
    expect(page.locator("main .note")).to_contain_text("whom it accepts are unavailable")
    for kind in ("worker", "task", "requester", "assignment"):
        pool.show(**{kind: "w43 "})
        expect(page.locator("main .note.bad")).to_contain_text(kind)
    page.show("/pools/nowhere")
    expect(page.locator("main .note.bad")).to_contain_text("'nowhere'")


def test_a_worker_is_rested_limited_blocked_and_removed(page, pool):
    pool.add_worker({"id": "ada", "capacity": 3, "attributes": {"languages": ["en", "hu"]}})
    pool.add_task({"id": "t", "count": 3} | ANYONE)
    done, declined, held = offers(pool)
    pool.complete(done)
    pool.decline(declined)
    pool.show(worker="ada")
    expect(page.locator(".figures b")).to_have_text(["1", "1", "0", "0", "1", "0"])
    expect(card(page, "Attributes")).to_contain_text("en, hu")
    press(page, button(page, "Declined"))
    expect(column(page, "Assignment")).to_have_text([declined.id])

    press(page, button(page, "Make unavailable"))
    expect(button(page, "Make available")).to_be_focused()
    assert not pool.worker("ada").available
    page.keyboard.press("Enter")
    expect(state(page)).to_have_text("has room")

    press(page, button(page, "Change"))
    pool.update_worker("ada", effort=7)  # someone else's change, which must stay
    answer(page, "Save", {"Quota": "2", "Capacity": "1e30"})
    expect(page.get_by_role("dialog").locator(".note.bad")).to_contain_text("capacity")
    answer(page, "Save", {"Capacity": "4"})
    expect(state(page)).to_have_text("at their quota")
    ada = pool.worker("ada")
    assert (ada.quota, ada.capacity, ada.effort) == (2, 4, 7)

    press(page, button(page, "Block"))
    page.keyboard.press("Enter")  # pressed twice, it confirms nothing
    expect(button(page, "Block")).to_be_focused()
    assert pool.assignment(held.id).state == "offered"
    take(page, page, "Block")
    assert pool.assignment(held.id).state == "cancelled"
    press(page, button(page, "Unblock"))
    expect(state(page)).to_have_text("has room")

    take(page, page, "Remove")
    expect(card(page, "Workers")).to_contain_text("No worker has joined.")


def test_a_task_is_paused_changed_and_withdrawn(page, pool):
    pool.add_worker({"id": "ada", "capacity": 2})
    pool.add_task({"id": "t", "count": 5} | ANYONE)
    offers(pool)
    pool.show(task="t")
    press(page, button(page, "Pause"))
    expect(state(page)).to_have_text("paused")
    assert pool.task("t").paused
    press(page, button(page, "Resume"))
    expect(state(page)).to_have_text("waiting")

    changes = {"Priority": "-3", "Most items": "4", "Overlap": "2", "Time to complete": "1.5"}
    take(page, page, "Change", "Save", changes)
    expect(figure(page, "Unfilled")).to_have_text("8")
    task = pool.task("t")
    assert (task.priority, task.max_per_worker, task.complete_within) == (-3, 4, 90)
    take(page, page, "Change", "Save", {"Most items": "", "Time until": "60"})
    task = pool.task("t")
    assert (task.priority, task.max_per_worker) == (-3, None)
    assert 59 < (task.expires_at - task.added_at) / timedelta(minutes=1) < 70

    press(page, link(page, "2"))
    expect(column(page, "Item")).to_have_text(["2"])
    take(page, page, "Change an item", "Save", {"Overlap": "5"})
    expect(page.locator(".notices")).to_have_text("Item 2 has an overlap of 5.")
    expect(figure(page, "Unfilled")).to_have_text("11")

    press(page, button(page, "Withdraw"))
    page.keyboard.press("Escape")
    assert pool.task("t").state == "waiting"
    take(page, page, "Withdraw")
    expect(state(page)).to_have_text("withdrawn")
    expect(column(page, "State")).to_have_text(["cancelled"])
    expect(page.locator("main h1")).to_be_focused()


def test_work_is_extended_and_taken_back_unless_it_was_handed_in_meanwhile(page, pool):
    pool.update(accept_within=600)
    pool.add_worker({"id": "ada", "capacity": 2})
    pool.add_task({"id": "t", "count": 2} | ANYONE)
    slow, quick = offers(pool)
    pool.show()
    rows = [page.locator(f'tr[data-key="{each.id}"]') for each in (slow, quick)]
    take(page, rows[0], "Extend", fields={"Time from now": "180"})
    expect(column(rows[0], "Due")).to_have_text("in 2 h")
    assert pool.assignment(slow.id).expires_at > datetime.now(UTC) + timedelta(minutes=170)
    take(page, rows[0], "Take back")
    expect(column(rows[0], "State")).to_have_text("cancelled")
    expect(card(page, "Assignments").locator(".paged")).to_be_focused()

    press(page, button(rows[1], "Take back"))
    pool.complete(quick)
    answer(page, "Take back")
    expect(page.get_by_role("dialog").locator(".note.bad")).to_contain_text("completed")
    page.keyboard.press("Escape")
    press(page, link(rows[1], "Review"))
    expect(button(page, "Approve")).to_be_visible()


def test_work_is_reviewed_with_the_input_beside_the_answer(page, pool):
    pool.add_worker({"id": "ada", "capacity": 3})
    pool.add_task({"id": "t", "inputs": [{"post": 2**63 - 1}, "two\nlines"]} | ANYONE)
    pool.add_task({"id": "other"} | ANYONE)
    good, bad, other = sorted(offers(pool), key=lambda each: (each.task != "t", each.item))
    for assignment, said in ((good, False), (bad, [0, ""]), (other, None)):
        pool.complete(assignment, said)

    pool.show(task="t")
    press(page, link(page.locator(".heading"), "Review"))
    inputs, answers = (page.get_by_label(name).locator(".id:not(dt *)") for name in PANES)
    expect(inputs).to_have_text([str(2**63 - 1), "two\nlines"], use_inner_text=True)
    expect(answers).to_have_text(["false", '[0,""]'])
    panes = page.get_by_label(PANES[0]).first.or_(page.get_by_label(PANES[1]).first)
    # Both at once, since a notice above them may come or go.
    left, right = panes.evaluate_all(
        "all => all.map(pane => pane.getBoundingClientRect().toJSON())"
    )
    assert (left["y"], left["x"] + left["width"] < right["x"]) == (right["y"], True)

    take(page, page.locator("article").first, "Approve")
    expect(answers).to_have_count(1)
    take(page, page, "Reject", fields={"Reason": "It is empty."})
    expect(page.locator("main .empty")).to_have_text("No work waits for review.")
    states = [pool.assignment(each.id).state for each in (good, bad, other)]
    assert states == ["approved", "rejected", "completed"]
    pool.show(assignment=bad.id)
    expect(page.locator(".facts")).to_contain_text("It is empty.")


def test_a_pool_shows_its_pace_its_estimates_and_what_each_requester_got(page, pool):
    pool.update(requesters={"acme": {"share": 3}, "absent": {"share": 9}})
    pool.add_task({"id": "a", "requester": "acme", "count": 43_200, "overlap": 3} | ANYONE)
    pool.add_task({"id": "k", "requester": "kim", "count": 43_200} | ANYONE)
    pool.show()
    expect(figure(page, "Time left")).to_have_text("unknown")

    pool.invent_history({name: dict.fromkeys(range(1, 31), 10) for name in ("acme", "kim")})
    look_again(page)
    expect(page.locator(".series.good rect")).to_have_count(30)
    expect(page.locator(".series.good")).to_contain_text("600 assignments")
    # The minute under way has no work, which slows the pace by up to a quarter.
    expect(figure(page, "Time left")).to_have_text(re.compile("^[6-8] d$"))
    requesters = card(page, "Requesters")
    expect(column(requesters, "Share")).to_have_text(["75% (share 3)", "25% (share 1)"])
    expect(column(requesters, "Got in the last hour")).to_have_text(["50% (300 offers)"] * 2)
    estimates = [re.compile("^[6-8] d to (9|1[0-2]) d$"), re.compile("^[34] d$")]
    expect(column(requesters, "Time left")).to_have_text(estimates)

    press(page, link(requesters, "kim"))
    expect(page.locator(".series.good")).to_contain_text("300 assignments")
    expect(figure(page, "Time left")).to_have_text(estimates[1])
    take(page, page, "Change share", "Save", {"Share": "6"})
    expect(page.locator(".figures")).to_contain_text("67% of those waiting")
    take(page, page, "Change share", "Save", {"Share": ""})
    shares = {name: each["share"] for name, each in pool.status().terms.requesters.items()}
    assert shares == {"acme": 3, "absent": 9, "kim": 1}


def test_a_stalled_pool_says_so_unless_it_is_paused(page, pool):
    pool.add_task({"id": "t"} | ANYONE)
    pool.invent_history({"": {21: 5}})
    pool.show()
    expect(page.locator(".series.good rect")).to_have_count(1)
    expect(page.locator("main .note")).to_have_count(0)  # the task has only just come
    pool.backdate_task(1, seconds=3600)
    look_again(page)
    expect(page.locator("main .note.warn")).to_contain_text(re.compile("completed for 2[01] min"))
    press(page, button(page, "Pause"))
    expect(page.locator("main .note.warn")).to_have_count(0)


def test_a_celery_worker_makes_offers_once_the_pool_is_resumed(open_page, deployment):
    pool = deployment.client.pool("labels")
    pool.create(paused=True)
    pool.add_worker({"id": "ada"})
    pool.add_task({"id": "cats"} | ANYONE)
    deployment.start_celery_worker(wait=False)
    with Server(deployment, "--no-token") as server:
        page = open_page(server.url)
        page.show("/pools/labels")
        expect(state(page)).to_have_text("paused")
        take(page, page, "Change", "Save", {"Time to accept": "30"})
        press(page, button(page, "Resume"))
        (offer,) = pool.assignments(wait=60)
        assert round((offer.expires_at - offer.offered_at) / timedelta(minutes=1)) == 30
        look_again(page)
        expect(column(page, "Holds")).to_have_text("cats#1")
