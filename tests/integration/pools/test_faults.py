"""A pool on a Redis that is nearly full, goes away, or forbids some commands."""

import random
import time

import pytest

from tam_pipeline import Conflict
from tam_pipeline.errors import TooLarge
from tests.support.pools import ManualPool
from tests.support.processes import wait_until
from tests.support.rounds import small_round

MEGABYTE = 2**20
HEAVY = {"preferences": "*", "requester": "heavy", "metadata": {"text": "x" * 60_000}}


@pytest.fixture
def small(new_server, deploy):
    return ManualPool(deploy(new_server(maxmemory=40 * MEGABYTE).start()))


def used(pool):
    info = pool.deployment.redis.info("memory")
    return (info["used_memory"] - info["mem_not_counted_for_evict"]) / MEGABYTE


def fill(pool, **fields):
    """Adds heavy tasks until they are refused, and returns their ids."""
    for number in range(1000):
        try:
            pool.add_task({"id": number} | HEAVY | fields)
        except TooLarge as refusal:
            assert "three times the memory" in str(refusal)  # noqa: PT017
            return range(number)
    raise AssertionError("none was refused")


def test_a_lone_requester_gets_most_of_the_memory_and_stops_nobody_else(small):
    ids = fill(small)
    assert 20 < used(small) < 28
    small.add_worker({"id": "ada"})
    small.add_task({"id": "light", "requester": "light", "preferences": "*"})
    small.deployment.client.submit(small_round("plain"))
    assert small.offers()

    for number in ids:
        small.withdraw(number)
    small.deployment.redis.execute_command("MEMORY", "PURGE")
    assert small.requesters()[0].bytes < MEGABYTE
    assert used(small) < 6
    small.add_task({"id": "again"} | HEAVY)


def test_a_requester_gets_no_more_by_using_another_pool(small):
    deployment = small.deployment
    fill(small)
    other = ManualPool(deployment, "other")
    assert len(fill(other)) < 30  # Redis may have freed some buffers meanwhile
    other.add_task({"id": "light"} | HEAVY | {"requester": "light"})

    small.delete()
    other.run_timers()
    assert len(fill(other)) > 200
    other.delete()
    other.run_timers()
    assert not deployment.redis.exists(f"{deployment.prefix}:pool-requesters")


def test_a_deleted_pool_is_freed_although_one_sweep_cannot_reach_all_its_requesters(deployment):
    pool = ManualPool(deployment)
    pool.add_tasks({"id": n, "requester": n, "preferences": "*"} for n in range(1001))
    pool.delete()
    pool.run_timers()
    assert pool.keys() == []
    assert not deployment.redis.exists(f"{deployment.prefix}:pool-requesters")


def test_one_large_task_cannot_take_all_the_room(small):
    def with_inputs(megabytes):
        return {"id": "t", "preferences": "*", "inputs": ["x" * 2**15] * 32 * megabytes}

    with pytest.raises(TooLarge, match="three times the memory"):
        small.add_task(with_inputs(23))
    small.add_task(with_inputs(16))


def test_changes_to_unstarted_items_count_and_stop_at_the_limit(small):
    small.add_worker({"id": "ada"})
    small.add_task({"id": "t", "count": 10**6, "requester": "heavy", "preferences": "*"})
    small.offers()
    before = small.requesters()[0].bytes
    for _ in range(2):
        small.update_item("t", 500, overlap=2)
    assert small.requesters()[0].bytes == before + 250

    fill(small)
    small.deployment.redis.config_set("maxmemory", 38 * MEGABYTE)
    time.sleep(0.01)  # for which a pool goes by the room that it last saw
    with pytest.raises(TooLarge, match="three times the memory"):
        small.update_item("t", 501, overlap=2)
    small.update_item("t", 1, overlap=2)


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"id": "".join(map(chr, random.Random(1).sample(range(0x20000, 0x2A000), 250)))},
        {"requires": {"skill": ["any", *random.Random(1).randbytes(7000).hex(" ", 50).split()]}},
    ],
    ids=["plain", "a long id", "a long rule"],
)
def test_a_requester_is_charged_about_what_its_offers_write(small, fields):
    redis, held = small.deployment.redis, []
    small.add_worker({"id": "ada", "attributes": {"skill": "any"}})
    small.add_task({"id": "t", "count": 100, "preferences": "*"} | fields)
    for offers in (2, 20):
        for _ in range(offers):
            small.approve(small.complete(small.accept(*small.offers())))
        written = sum(redis.memory_usage(key, samples=0) for key in redis.scan_iter(count=1000))
        held.append((written, small.requesters()[0].bytes))
    written, charged = (after - before for before, after in zip(*held, strict=True))
    assert 0.6 < charged / written < 2

    small.withdraw(fields.get("id", "t"))
    time.sleep(0.002)  # the stream is trimmed by the millisecond
    small.run_timers(retention=0, early=True)
    assert "spent" not in small.keys()  # noqa: SIM118
    assert not redis.exists("tam:pool-requesters")


def test_withdrawing_frees_small_tasks_too_when_a_requester_holds_much(new_server, deploy):
    pool = ManualPool(deploy(new_server(maxmemory=8 * MEGABYTE).start()))
    light = {"preferences": "*", "requester": "many"}
    added = pool.add_tasks({"id": number} | light for number in range(1500))
    before = pool.requesters()[0].bytes
    for receipt in added:
        pool.withdraw(receipt.task)
        if int(receipt.task) % 100 == 0:
            pool.run_timers(early=True)
    pool.run_timers(early=True)
    assert pool.requesters()[0].bytes <= 0.8 * MEGABYTE < before


@pytest.mark.parametrize("mechanism", ["tam-share", "tam-tier"])
def test_offers_stay_within_the_memory_and_the_backlog_drains_as_retention_frees_it(
    small, mechanism
):
    small.update(mechanism=mechanism)
    small.add_workers({"id": n, "capacity": 1000} for n in range(8))
    small.add_tasks({"id": n, "count": 16} | HEAVY for n in range(25))
    light = {"preferences": "*", "requester": "light"}
    for turn in range(100):
        while offers := small.offers():
            for offer in offers:
                small.approve(small.complete(small.accept(offer)))
            assert used(small) < 32
        if not small.status().waiting_items:
            break
        assert small.status().held_back == ["heavy"]
        small.add_task({"id": f"light{turn}"} | light)
        assert small.complete(*small.offers()).requester == "light"
        time.sleep(0.002)  # the stream is trimmed by the millisecond
        small.run_timers(retention=0, early=True)
        small.deployment.redis.zadd("tam:pools-due", {small.name: 0})
    assert (turn > 0, small.status().completed) == (True, 400 + turn)


def test_time_in_which_redis_was_away_counts_against_nobody(new_server, deploy):
    server = new_server(appendonly="yes", appendfsync="always").start()
    deployment = deploy(server)
    deployment.start_celery_worker()
    pool = deployment.client.pool("labels")
    pool.create()
    pool.add_worker({"id": "ada"})
    pool.add_task({"id": "t", "count": 2, "preferences": "*"})
    (offer,) = pool.assignments(wait=60)
    wait_until(lambda: server.redis.exists("tam:pool-clock"))
    pool.update(complete_within=2)
    pool.update_task("t", expires_in=2)
    deadline = pool.accept(offer).expires_at
    server.kill()
    time.sleep(deadline.timestamp() + 0.1 - time.time())
    server.start()

    assert pool.complete(offer).state == "completed"
    assert pool.worker("ada").available
    assert pool.task("t").expires_at.timestamp() > deadline.timestamp() + 1.5


def test_deadlines_go_on_from_where_they_stood_after_an_outage(deployment):
    pool = ManualPool(deployment, accept_within=60)
    pool.add_worker({"id": "ada"})
    pool.add_task({"id": "t", "preferences": "*"})
    (offer,) = pool.offers()
    clock = f"{deployment.prefix}:pool-clock"
    deployment.redis.hset(clock, "away", 3600 * 10**6)
    assert (pool.assignment(offer.id).expires_at - offer.expires_at).total_seconds() == 3600

    pool.update(complete_within=0.001)
    pool.pass_deadline(pool.accept(offer).expires_at)
    with pytest.raises(Conflict, match="already expired"):
        pool.complete(offer)


def test_a_pool_runs_for_a_user_who_may_not_run_info(new_server, deploy):
    server = new_server().start()
    server.redis.execute_command("ACL SETUSER tam on >secret ~* &* +@all -@dangerous")
    pool = ManualPool(deploy(server, url=server.url.replace("//", "//tam:secret@")))
    pool.add_worker({"id": "ada"})
    pool.add_task({"id": "t", "count": 2, "preferences": "*"})
    assert [pool.complete(*pool.offers()).item for _ in range(2)] == [1, 2]
