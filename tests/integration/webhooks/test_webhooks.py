import asyncio
import json
import re
from dataclasses import fields
from datetime import UTC, datetime
from operator import itemgetter

import pytest
from aiohttp import web

from tam_pipeline.pools.records import ASSIGNMENT_STATES, AssignmentEntry
from tam_pipeline.webhooks import sender
from tam_pipeline.webhooks.endpoint import Endpoint
from tests.support.archiving import running
from tests.support.commands import invoke
from tests.support.pools import ManualPool
from tests.support.processes import ROOT, TAM, wait_until
from tests.support.receiver import SECRET, accept
from tests.support.rounds import drain, large_round, small_round


def sending(deployment, url, concurrency=8, give_up_after=86400, **options):
    endpoint = Endpoint(url, SECRET, timeout=170)
    streams = deployment.client._service.stream
    consumer = streams.consumer("hooks", receiver=endpoint.digest, **options)
    return running(
        sender.Sender(consumer, endpoint, concurrency=concurrency, give_up_after=give_up_after)
    )


def end(deployment, round_ids):
    deployment.client.submit_many(map(small_round, round_ids))
    drain(deployment.ledger.rounds.leases)


def counts(deployment):
    """Returns the group's unacknowledged and parked entries."""
    return [(group.lag + group.pending, group.parked) for group in deployment.client.groups()]


def group(deployment):
    (only,) = deployment.client.groups()
    return only


def warnings(deployment):
    given = deployment.client.health().warnings
    return {each.code: each.message for each in given if "'hooks'" in each.message}


def refuse(status, **headers):
    async def answer(request, message):
        return web.Response(status=status, headers=headers)

    return answer


def test_each_ending_is_posted_as_consume_prints_it(deployment, receiver):
    deployment.client.submit(large_round("large", size=12_000))
    end(deployment, ["a"])
    deployment.client.cancel(deployment.client.submit(small_round("b")).id)
    with sending(deployment, receiver.url):
        wait_until(lambda: counts(deployment) == [(0, 0)])

    printed = invoke("consume", "--group", "g", "--count", 3, settings=deployment.settings).records
    messages = {each.message["data"]["id"]: each.message for each in receiver.deliveries}
    assert [messages[entry["id"]]["data"] for entry in printed] == printed
    assert [messages[name]["type"] for name in "ab"] == ["round.done", "round.cancelled"]
    milliseconds = int(messages["a"]["data"]["entry_id"].split("-")[0])
    moment = datetime.fromtimestamp(milliseconds / 1000, UTC)
    assert datetime.fromisoformat(messages["a"]["timestamp"]) == moment
    assert len({each.headers["webhook-id"] for each in receiver.deliveries}) == 3


def test_each_change_of_an_assignment_is_posted_as_it_then_stood(deployment, receiver):
    pool = ManualPool(deployment)
    pool.add_worker({"id": "ada", "effort": 2.5})
    pool.add_task({"id": "t", "preferences": "*", "metadata": {"n": 1}})
    (offer,) = pool.offers()
    pool.complete(pool.accept(offer))
    with sending(deployment, receiver.url, concurrency=1, stream="assignments"):
        wait_until(lambda: counts(deployment) == [(0, 0)])

    messages = [each.message for each in receiver.deliveries]
    states = ["offered", "accepted", "completed"]
    assert [each["type"] for each in messages] == [f"assignment.{state}" for state in states]
    assert len({each.headers["webhook-id"] for each in receiver.deliveries}) == 3
    data = messages[0]["data"]
    assert datetime.fromisoformat(data.pop("offered_at")) == offer.offered_at
    assert data == {
        "entry_id": data["entry_id"],
        "id": offer.id,
        "pool": "labels",
        "round": offer.round,
        "task": "t",
        "item": 1,
        "worker": "ada",
        "requester": None,
        "value": 2.5,
        "metadata": {"n": 1},
        "state": "offered",
        "expires_at": None,
        "input": None,
        "answer": None,
        "reason": None,
    }


def test_a_review_and_an_extension_are_messages_of_their_own(deployment, receiver):
    async def refuse_rejections(request, message):
        return web.Response(status=500 if message["type"] == "assignment.rejected" else 200)

    pool = ManualPool(deployment, accept_within=60)
    pool.add_worker({"id": "ada", "capacity": 2})
    pool.add_task({"id": "t", "preferences": "*", "inputs": ["cat", "dog"]})
    good, bad = sorted(pool.offers(), key=lambda offer: offer.item)
    pool.extend(good, 3600)
    pool.approve(pool.complete(good, answer={"legs": 4}))
    pool.reject(pool.complete(bad, answer=3), reason="miscounted")
    receiver.answer = refuse_rejections
    with sending(deployment, receiver.url, give_up_after=0, stream="assignments"):
        wait_until(lambda: counts(deployment) == [(0, 1)])

    by_id = {each.headers["webhook-id"]: each.message for each in receiver.deliveries}
    assert [each["type"] for each in by_id.values()].count("assignment.offered") == 3
    data = {each["type"]: each["data"] for each in by_id.values()}
    shown = itemgetter("input", "answer", "reason")
    assert shown(data["assignment.approved"]) == ("cat", {"legs": 4}, None)
    assert shown(data["assignment.rejected"]) == ("dog", 3, "miscounted")
    (parked,) = deployment.client.parked("hooks")
    assert (parked.state, parked.reason[-15:]) == ("rejected", "it answered 500")
    deployment.client.redeliver("hooks")
    (again,) = deployment.client.consume("hooks", stream="assignments", count=1)
    assert again.reason == "miscounted"


def test_the_manual_names_every_type_and_field_of_an_assignments_message():
    manual = (ROOT / "docs/reference/webhooks.md").read_text()
    types, named = re.search(r"\| `assignments` \|(.*?)\|(.*)", manual).groups()
    assert set(re.findall(r"`assignment\.(\w+)`", types)) == set(ASSIGNMENT_STATES)
    assert set(re.findall(r"`(\w+)`", named)) == {field.name for field in fields(AssignmentEntry)}


def test_an_entry_is_retried_parked_and_redelivered_under_one_id(deployment, receiver):
    async def refuse_bad(request, message):
        return web.Response(status=500 if message["data"]["id"] == "bad" else 200)

    receiver.answer = refuse_bad
    end(deployment, ["bad", "good"])
    with sending(deployment, receiver.url, concurrency=1, give_up_after=0.2):
        wait_until(lambda: counts(deployment) == [(0, 1)])
        assert receiver.ids()[0] == "bad"
        assert receiver.ids().count("bad") >= 2
        assert receiver.ids().count("good") == 1
        parked = invoke("groups", "--parked", "hooks", settings=deployment.settings).records
        assert "it answered 500" in parked[0]["reason"]

        receiver.answer = accept
        invoke("groups", "--redeliver", "hooks", settings=deployment.settings)
        wait_until(lambda: counts(deployment) == [(0, 0)])
    attempts = [each for each in receiver.deliveries if each.message["data"]["id"] == "bad"]
    assert len(attempts) >= 3
    assert len({(each.headers["webhook-id"], json.dumps(each.message)) for each in attempts}) == 1


def test_hung_attempts_hold_up_no_other_and_are_handed_back(deployment, receiver, monkeypatch):
    async def hang_on_some(request, message):
        await asyncio.sleep(600 if message["data"]["id"].startswith("hang") else 0)
        return web.Response()

    monkeypatch.setattr(sender, "_SLOW_SECONDS", 0.1)
    monkeypatch.setattr(sender, "_STOP_SECONDS", 0.1)
    receiver.answer = hang_on_some
    end(deployment, [*(f"hang{n}" for n in range(6)), *"abcd"])
    with sending(deployment, receiver.url, concurrency=2):
        wait_until(lambda: counts(deployment) == [(6, 0)] and len(receiver.deliveries) == 10)
    receiver.answer = accept
    with sending(deployment, receiver.url):
        wait_until(lambda: counts(deployment) == [(0, 0)], seconds=25)  # sooner than a takeover


def test_a_killed_senders_entry_comes_again_under_the_same_id(deployment, receiver):
    receiver.answer = lambda request, message: asyncio.sleep(600)
    end(deployment, "a")
    command = [*TAM, "webhook", receiver.url, "--group", "hooks"]
    doomed = deployment.start(command, TAM_WEBHOOK_SECRET=SECRET)
    wait_until(receiver.ids)
    doomed.kill()
    receiver.answer = accept
    with sending(deployment, receiver.url, takeover=0.2):
        wait_until(lambda: counts(deployment) == [(0, 0)])
    first, second = receiver.deliveries
    assert first.headers["webhook-id"] == second.headers["webhook-id"]


def test_senders_share_a_group(deployment, receiver):
    everyone = asyncio.Event()

    async def wait_for_all(request, message):
        if len(receiver.deliveries) == 8:
            everyone.set()
        await everyone.wait()
        return web.Response()

    receiver.answer = wait_for_all
    end(deployment, "abcdefgh")
    with sending(deployment, receiver.url, 4), sending(deployment, receiver.url, 4):
        wait_until(lambda: counts(deployment) == [(0, 0)])
    assert sorted(receiver.ids()) == list("abcdefgh")


def test_health_has_the_last_error_until_the_receiver_is_back(deployment, receiver, monkeypatch):
    monkeypatch.setattr(sender, "_FIRST_PAUSE_SECONDS", 0.02)
    receiver.kill()
    end(deployment, "ab")
    with sending(deployment, receiver.url):
        wait_until(lambda: "deliver 2 entries" in warnings(deployment).get("webhooks_failing", ""))
        assert "failed: connection refused" in warnings(deployment)["webhooks_failing"]
        receiver.start()
        wait_until(lambda: counts(deployment) == [(0, 0)])
    assert (warnings(deployment), group(deployment).last_error) == ({}, None)


@pytest.mark.parametrize("status", [429, 502, 503, 504])
def test_an_overloaded_receiver_pauses_every_sender_of_the_group(deployment, receiver, status):
    receiver.answer = refuse(status, **{"Retry-After": "3600"})
    end(deployment, map(str, range(30)))
    with sending(deployment, receiver.url, concurrency=4):
        wait_until(lambda: "pauses until" in warnings(deployment).get("webhooks_failing", ""))
    assert 3500 < (group(deployment).paused_until - datetime.now(UTC)).total_seconds() <= 3600
    with sending(deployment, receiver.url):
        wait_until(lambda: group(deployment).consumers == 1)  # so it has read
    assert len(receiver.deliveries) <= 4


def test_after_a_pause_one_message_goes_first_and_then_ever_more(deployment, receiver, monkeypatch):
    monkeypatch.setattr(sender, "_FIRST_PAUSE_SECONDS", 0.02)
    monkeypatch.setattr(sender, "_SLOW_SECONDS", 600)
    under_way, at_once = set(), []

    async def recover_slowly(request, message):
        under_way.add(key := object())
        at_once.append(len(under_way))
        status = 503 if len(at_once) <= 11 else 200
        if len(at_once) <= 8:  # the first burst is refused together
            while len(at_once) < 8:
                await asyncio.sleep(0.001)
        else:
            await asyncio.sleep(0.03)
        under_way.remove(key)
        return web.Response(status=status)

    receiver.answer = recover_slowly
    end(deployment, map(str, range(40)))
    with sending(deployment, receiver.url, concurrency=8):
        wait_until(lambda: counts(deployment) == [(0, 0)])
    assert at_once[7:12] == [8, 1, 1, 1, 1]
    assert 1 < max(at_once[12:]) <= 8


@pytest.mark.parametrize("remedy", ["redelivery", "another URL"])
def test_a_receiver_that_is_gone_stops_the_group_and_nothing_is_lost(deployment, receiver, remedy):
    receiver.answer = refuse(410)
    end(deployment, "abc")
    with sending(deployment, receiver.url, concurrency=1):
        wait_until(lambda: counts(deployment) == [(2, 1)])
    assert list(warnings(deployment)) == ["webhooks_stopped", "entries_parked"]
    receiver.answer = accept
    with sending(deployment, receiver.url):
        wait_until(lambda: group(deployment).consumers == 1)
    assert receiver.ids() == ["a"]

    if remedy == "redelivery":
        deployment.client.redeliver("hooks")
    with sending(deployment, receiver.url + "/new" * (remedy != "redelivery")):
        wait_until(lambda: counts(deployment) == [(0, remedy != "redelivery")])
    assert {"b", "c"} < {*receiver.ids()}
    assert not group(deployment).stopped


def test_the_pause_doubles_up_to_its_limit():
    assert all(0.75 * 2**n <= sender.back_off(n, 600) <= 2**n for n in range(9))
    assert 450 <= sender.back_off(10**6, 600) <= 600
