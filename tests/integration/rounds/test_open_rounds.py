"""Rounds that take their requests one at a time."""

import contextlib
import hashlib
import itertools
from concurrent.futures import ThreadPoolExecutor

import pytest

from tam_pipeline import (
    Client,
    Conflict,
    InvalidInput,
    NotFound,
    NotReady,
    PartlyRefused,
    RoundClosed,
    TooLarge,
    Unavailable,
)
from tam_pipeline.audit.verify.verify import verify
from tam_pipeline.market.limits import Limits
from tests.support.processes import wait_until
from tests.support.rounds import drain, small_round


def roster(round_id):
    return {"id": round_id, "workers": [{"id": "w1", "effort": 2}, {"id": "w2", "effort": 1}]}


def task(task_id, preferences="*"):
    return {"id": task_id, "preferences": preferences}


def tasks_in(client, round_id):
    return [task["id"] for task in client.export(round_id)["round"]["tasks"]]


def test_the_seed_is_committed_to_then_hidden_then_revealed(working):
    client = working.client
    notice = client.open_round(roster("draw") | {"priority": "lottery"}, pseudonyms=True)
    alias = notice["workers"][0]["id"]
    shown = [notice, client.add("draw", task("t", [alias])), client.status("draw"), client.health()]
    with pytest.raises(NotReady) as early:
        client.export("draw")
    shown += [early.value, client.close_round("draw")]

    result = client.result("draw")
    seed = result.audit.seed
    assert seed not in repr(shown)
    assert notice["commitment"] == hashlib.sha256(f"tam-commit:draw:{seed}".encode()).hexdigest()
    export = client.export("draw")
    assert result.assignments[0].worker == export["aliases"][alias]
    assert export["notice"] == notice == client.notice("draw")
    assert verify(export, notice).ok
    assert len(client.leftover("draw")["workers"]) == 1


def test_requests_are_checked_singly_and_listed_by_arrival(deployment):
    client = deployment.client
    client.open_round(roster("r"))
    with pytest.raises(PartlyRefused) as refusal:
        client.add_many("r", [task("z"), task("bad", ["nobody"]), task("a"), task("z", ["w1"])])
    first, bad, second, conflict = refusal.value.outcomes
    assert (first.position, second.position) == (1, 2)
    assert isinstance(bad, InvalidInput)
    assert isinstance(conflict, Conflict)
    assert client.add("r", {"preferences": "*", "id": "z"}).duplicate

    client.withdraw("r", "z")
    with pytest.raises(NotFound, match="no task 'z'"):
        client.withdraw("r", "z")
    assert client.add("r", task("z", ["w1"])).position == 3
    assert client.close_round("r").tasks == 2
    with pytest.raises(RoundClosed, match="stays in it"):
        client.withdraw("r", "a")
    with pytest.raises(RoundClosed, match="next round"):
        client.add("r", task("late"))
    drain(deployment.ledger.rounds.leases)
    assert tasks_in(client, "r") == ["a", "z"]


def test_a_request_that_would_pass_a_limit_is_refused_alone(deployment, monkeypatch):
    monkeypatch.setenv("TAM_MAX_PAIRS", "3")
    with Client(deployment.url, prefix=deployment.prefix) as client:
        client.open_round(roster("r"))
        client.add("r", task("a"))
        with pytest.raises(TooLarge, match="TAM_MAX_PAIRS"):
            client.add("r", task("b", ["w1", "w2"]))
        client.withdraw("r", "a")
        assert client.add("r", task("b", ["w1", "w2"])).position == 2


def test_opening_twice_gives_the_same_notice_and_other_terms_conflict(deployment):
    client = deployment.client
    terms = {"closes_in": 600, "pseudonyms": True}
    assert client.open_round(roster("r"), **terms) == client.open_round(roster("r"), **terms)
    client.submit(small_round("whole"))
    for refused in (
        lambda: client.open_round(roster("r"), closes_in=600),
        lambda: client.open_round(roster("r"), pseudonyms=True),
        lambda: client.open_round(roster("whole")),
        lambda: client.submit(small_round("r")),
        lambda: client.add("whole", task("t")),
        lambda: client.close_round("whole"),
    ):
        with pytest.raises(Conflict):
            refused()


@pytest.mark.parametrize("terms", [{"closes_in": 0}, {"closes_in": float("nan")}, {"max_tasks": 0}])
def test_impossible_terms_are_refused(deployment, terms):
    with pytest.raises(InvalidInput, match=next(iter(terms))):
        deployment.client.open_round(roster("r"), **terms)


def test_a_round_cancelled_while_open_stays_cancelled(deployment):
    client = deployment.client
    client.open_round(roster("r"))
    client.add("r", task("t"))
    client.cancel("r")
    for change in (client.retry, client.close_round):
        with pytest.raises(Conflict, match="cancelled while open"):
            change("r")
    assert tasks_in(client, "r") == ["t"]


def test_the_deadline_holds_with_no_celery_worker_and_fires_after_a_restart(new_server, deploy):
    deployment = deploy(server := new_server(appendonly="yes").start())
    client = deployment.client
    for round_id in ("asked", "unasked"):
        client.open_round(roster(round_id), closes_in=0.05)
    server.restart()
    wait_until(lambda: server.redis.time()[0] > client.status("unasked").closes_at.timestamp())
    with pytest.raises(RoundClosed):
        client.add("asked", task("late"))
    deployment.start_celery_worker()
    assert client.result("unasked", 60).mechanism == "tam-in"


def test_a_round_past_its_deadline_counts_as_waiting_and_can_be_retried(deployment):
    def warnings():
        return {concern.code for concern in client.health().warnings}

    client = deployment.client
    client.open_round(roster("later"), closes_in=3600)
    assert "no_celery_worker" not in warnings()
    client.open_round(roster("due"), closes_in=1e-6)
    wait_until(lambda: "no_celery_worker" in warnings())
    assert client.cancel("due").error == "cancelled on request"
    assert client.retry("due").state == "queued"


@pytest.mark.parametrize("max_tasks", [None, 150])
def test_with_adders_racing_the_close_each_request_is_in_or_refused(working, max_tasks):
    client, round_id = working.client, f"race-{max_tasks}"
    client.open_round(roster(round_id), max_tasks=max_tasks)

    def add_until_refused(adder):
        receipts = []
        with contextlib.suppress(RoundClosed):
            for number in itertools.count():
                receipts.append(client.add(round_id, task(f"{adder}-{number}")))
        return receipts

    with ThreadPoolExecutor(8) as threads:
        adders = threads.map(add_until_refused, range(8))
        if max_tasks is None:
            wait_until(lambda: client.status(round_id).tasks > 150)
            client.close_round(round_id)
        receipts = sorted(itertools.chain(*adders), key=lambda receipt: receipt.position)

    client.result(round_id)
    assert tasks_in(client, round_id) == [receipt.task for receipt in receipts]
    assert len(receipts) == (max_tasks or client.status(round_id).tasks)


def reserved(deployment):
    return int(deployment.redis.hget(f"{deployment.prefix}:stats", "reserved"))


def test_a_result_that_redis_has_no_room_for_is_refused_before_its_receipt(new_server, deploy):
    deployment = deploy(new_server(maxmemory="12mb").start())
    client, workers = deployment.client, [{"id": n} for n in range(8000)]
    greedy = {"id": "\x01" * 256, "preferences": "*", "overlap": 10**9}
    with pytest.raises(Unavailable, match="too full"):
        client.submit({"workers": workers, "tasks": [greedy]})
    client.open_round({"id": "r", "mechanism": "tam-in", "workers": workers})
    with pytest.raises(Unavailable, match="too full"):
        client.add("r", greedy)

    before = reserved(deployment)
    client.add("r", greedy | {"id": "gone"})
    client.withdraw("r", "gone")
    assert reserved(deployment) == before
    client.add("r", greedy | {"id": "modest"})
    promised = reserved(deployment)
    client.close_round("r")
    drain(deployment.ledger.rounds.leases)
    assert 0.9 * promised < deployment.redis.strlen("tam:result:r") <= promised
    assert reserved(deployment) == 0


def test_a_request_whose_items_or_rows_pass_a_limit_is_refused_alone(deployment, monkeypatch):
    monkeypatch.setenv("TAM_MAX_RESULT_BYTES", "20000")
    monkeypatch.setenv("TAM_MAX_TASKS", "1000")
    monkeypatch.setenv("TAM_MAX_PAIRS", "3")
    terms = {"id": "r", "mechanism": "tam-tier", "priority": "fair"}
    with Client(deployment.url, prefix=deployment.prefix) as client:
        client.open_round(terms | {"workers": [{"id": n, "capacity": 500} for n in "ab"]})
        with pytest.raises(TooLarge, match="TAM_MAX_RESULT_BYTES"):
            client.add("r", task("many") | {"count": 900})
        client.add_many("r", [task(name) | {"count": 100} for name in ("cats", "dogs")])
        with pytest.raises(TooLarge, match="TAM_MAX_TASKS"):
            client.add("r", task("more", []) | {"count": 801})
        client.add("r", {"id": "essay", "ranking": [[], "b"]})  # the third pair: "*" counts once
        with pytest.raises(TooLarge, match="TAM_MAX_PAIRS"):
            client.add("r", task("fourth", ["a"]))
        client.close_round("r")
    drain(deployment.ledger.rounds.leases)
    *_, dog, essay = deployment.client.result("r").assignments
    assert (dog.item, essay.worker, essay.rank) == (100, "b", 2)
    assert verify(deployment.client.export("r"), deployment.client.notice("r")).ok
    assert not deployment.redis.keys(f"{deployment.prefix}:sets:*")


def test_draws_take_requests_while_their_tickets_fit_and_then_verify(deployment, monkeypatch):
    monkeypatch.setenv("TAM_MAX_PAIRS", "24")
    workers = [{"id": f"w{number}", "capacity": 3} for number in range(4)]
    terms = {"id": "r", "mechanism": "tam-share", "requesters": {"a": {"share": 2}}}

    def batch(name, requester):
        return task(name) | {"requester": requester, "count": 20, "max_per_worker": 2}

    with Client(deployment.url, prefix=deployment.prefix) as client:
        notice = client.open_round(terms | {"workers": workers}, pseudonyms=True)
        client.add_many("r", [batch("a1", "a"), batch("a2", "a"), batch("b1", "b")])
        with pytest.raises(TooLarge, match="TAM_MAX_PAIRS"):
            client.add("r", batch("c1", "c"))
        client.withdraw("r", "b1")
        client.add("r", batch("c1", "c"))
        client.close_round("r")
        drain(deployment.ledger.rounds.leases)
        assert len(client.result("r").assignments) == 12
        assert verify(client.export("r"), notice, Limits(max_pairs=24)).ok
