"""A pool's rounds and timers, also when they go wrong."""

import json
import sys

import pytest

from tam_pipeline import AssignmentEntry, Conflict, NotFound
from tests.support.pools import ManualPool, places

ANYONE = {"preferences": "*"}


@pytest.fixture
def pool(deployment):
    pool = ManualPool(deployment)
    pool.add_worker({"id": "ada", "capacity": 2})
    return pool


def make_due(pool):
    """Ends a pause or a lease at once."""
    pool.deployment.redis.zadd(f"{pool.deployment.prefix}:pools-due", {pool.name: 0}, xx=True)


def test_a_round_is_an_ordinary_one_but_is_no_entry_of_the_results(pool, deployment):
    pool.add_task({"id": "cats", "requester": "acme", "count": 9, "metadata": {"n": 1}} | ANYONE)
    offers = pool.offers()
    round_id = offers[0].round

    assert deployment.client.result(round_id).metadata == {"pool": "labels"}
    assert deployment.tam("verify", "--round", round_id).returncode == 0
    assert "ada" in deployment.tam("explain", "--round", round_id, "cats#2").stdout
    assert deployment.stream() == []

    first, _ = deployment.client.consume("g", stream="assignments", count=2)
    assert isinstance(first, AssignmentEntry)
    assert (first.id, first.offered_at) == (offers[0].id, offers[0].offered_at)
    line = deployment.tam("consume", "--group", "h", "--stream", "assignments", "--count", 1)
    fields = {"item": 1, "value": 1.0, "metadata": {"n": 1}, "expires_at": None}
    assert fields.items() <= json.loads(line.stdout).items()


def test_any_id_leads_back_to_its_task(pool):
    ids = ["a", "a#1", "#", "é" * 256]
    pool.add_worker({"id": "ada", "capacity": 9})
    pool.add_tasks({"id": name, "count": 1 + (name != "a#1")} | ANYONE for name in ids)
    assert sorted(offer.task for offer in pool.offers()) == sorted([*ids, "a", "#", "é" * 256])


def test_a_pool_with_nothing_to_offer_runs_no_rounds_and_stores_nothing_more(pool, deployment):
    def stored():
        keys = deployment.redis.scan_iter(f"{deployment.prefix}:*", 1000)
        return {key: deployment.redis.dump(key) for key in keys if b"clock" not in key}

    for unservable in ([], [{"id": "t", "count": 1000, "preferences": ["nobody"]}]):
        pool.add_tasks(unservable)
        pool.run_round()
        before = stored()
        for _ in range(3):
            pool.run_timers()
            pool.run_round()
        assert stored() == before
        assert (pool.status().rounds, pool.status().round_due) == (0, False)

    pool.add_worker({"id": "nobody"})
    assert places(pool.offers()) == [("t", 1, "nobody")]


def test_rounds_keep_their_distance(pool):
    pool.update(every=3600)
    pool.add_task({"id": "t", "count": 9} | ANYONE)
    for offer in pool.offers():
        pool.complete(offer)
    assert pool.offers() == []
    pool.update(every=0)
    assert len(pool.offers()) == 2


def test_a_pool_whose_round_fails_says_so_and_goes_on(pool):
    def fail():
        raise MemoryError("it was too hard")

    pool.add_task({"id": "t"} | ANYONE)
    pool.run_round(meanwhile=fail)
    status = pool.status()
    assert (status.failing, status.failed_rounds) == (True, 1)
    assert "it was too hard" in status.last_error

    make_due(pool)
    assert len(pool.offers()) == 1
    assert not pool.status().failing


def test_a_pool_whose_rounds_are_never_chosen_says_so(pool):
    pool.add_task({"id": "t"} | ANYONE)
    for _ in range(4):
        assert pool.ledger.pool_rounds.claim()
        make_due(pool)
    assert "died or took too long" in pool.status().last_error
    assert len(pool.offers()) == 1


def test_a_round_that_is_cut_short_is_followed_by_another(pool, monkeypatch):
    monkeypatch.setattr("tam_workers.pool_runner.MAX_OFFERS", 1)
    pool.add_task({"id": "t", "count": 3} | ANYONE)
    assert [len(pool.offers()) for _ in range(3)] == [1, 2, 2]


def test_another_process_makes_the_round_of_one_that_died(pool):
    pool.add_task({"id": "t"} | ANYONE)
    with pytest.raises(SystemExit):
        pool.run_round(meanwhile=sys.exit)
    assert pool.assignments() == []
    make_due(pool)
    assert len(pool.offers()) == 1
    assert pool.status().rounds == 1


def test_of_two_processes_with_one_pool_only_the_first_makes_its_round(pool):
    pool.add_task({"id": "t", "count": 9} | ANYONE)
    pool.run_round(meanwhile=lambda: (make_due(pool), pool.run_round()))
    assert (len(pool.assignments()), pool.status().rounds) == (2, 1)


def test_a_long_step_is_never_seen_in_part_and_outlives_its_process(pool, deployment, monkeypatch):
    connection = deployment.ledger.pool_rounds._connection
    run = connection.run

    def run_until_busy(*arguments, **options):
        reply = run(*arguments, **options)
        return sys.exit() if reply == [b"busy"] else reply

    pool.add_worker({"id": "ada", "capacity": 1200})
    pool.add_task({"id": "t", "count": 1200} | ANYONE)
    monkeypatch.setattr(connection, "run", run_until_busy)
    with pytest.raises(SystemExit):
        pool.run_round()
    monkeypatch.undo()
    assert 0 < deployment.redis.xlen(f"{deployment.prefix}:assignments") < 1200
    assert pool.status().assignments["offered"] == 1200

    pool.remove_worker("ada")
    assert pool.status().assignments["cancelled"] == pool.status().waiting_items == 1200
    pool.withdraw("t")
    pool.run_timers(0, early=True)
    assert {key.split(":")[0] for key in pool.keys()} <= {"changes", "pace", "rounds", "terms"}  # noqa: SIM118


def test_a_deadline_holds_although_the_timers_are_late(pool):
    pool.update(accept_within=0.001)
    pool.add_task({"id": "t"} | ANYONE)
    (offer,) = pool.offers()
    pool.wait_past(offer.expires_at)
    with pytest.raises(Conflict, match="already expired"):
        pool.accept(offer)
    assert (pool.worker("ada").available, pool.task("t").state) == (False, "waiting")


def test_an_expired_task_gets_no_more_offers_and_keeps_those_that_it_has(pool):
    seconds, offers = 0.05, []
    while not offers:  # a slow machine may miss the moment
        seconds *= 2
        pool.add_task({"id": str(seconds), "count": 3, "expires_in": seconds} | ANYONE)
        offers = pool.offers()
    pool.pass_deadline(pool.task(offers[0].task).expires_at)

    pool.complete(offers[0])
    pool.decline(offers[1])
    pool.add_worker({"id": "bo"})
    assert pool.offers() == []
    assert (pool.task(offers[0].task).state, pool.status().waiting_items) == ("expired", 0)


def test_only_what_has_ended_expires_and_a_group_holds_its_entries(pool, deployment):
    pool.add_tasks({"id": name, "requester": name} | ANYONE for name in ("done", "open"))
    done, still_open = pool.offers()
    pool.complete(done)
    assert len(list(deployment.client.consume("g", stream="assignments", count=1))) == 1
    pool.run_timers(retention=0, early=True)

    with pytest.raises(NotFound, match="retention"):
        pool.task("done")
    assert pool.assignments() == [still_open]
    assert [each.requester for each in pool.requesters()] == ["open"]
    assert [entry.task for entry in next(pool.new_entries())] == ["open", "done"]


def test_a_quota_that_is_raised_during_a_round_calls_for_another(pool):
    pool.update_worker("ada", quota=1)
    pool.add_task({"id": "t", "count": 2} | ANYONE)
    pool.run_round(meanwhile=lambda: pool.update_worker("ada", quota=2))
    assert len(pool.offers()) == 2


def test_a_pair_whose_task_a_failover_lost_does_not_go_to_the_next_task(pool, deployment):
    redis = deployment.redis

    def keys():
        return redis.keys(f"{deployment.prefix}:pool*")

    def fail_over():
        redis.delete(*keys())
        for key, value in replicated.items():
            redis.restore(key, 0, value)
        pool.add_task({"id": "picky", "preferences": ["bo"]})

    replicated = {key: redis.dump(key) for key in keys()}
    pool.add_task({"id": "lost"} | ANYONE)
    pool.run_round(meanwhile=fail_over)
    assert (pool.status().rounds, pool.offers()) == (1, [])


def test_retention_leaves_no_record_of_an_item_that_never_had_a_worker(pool):
    pool.add_task({"id": "t"} | ANYONE)
    pool.update_task("t", overlap=2)
    pool.withdraw("t")
    pool.run_timers(retention=0, early=True)
    assert "items" not in pool.keys()  # noqa: SIM118
