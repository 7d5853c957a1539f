"""The waits on the way to a worker's next offer."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tam_pipeline.pools.store import offer_notifier
from tam_pipeline.pools.store.queries import topic
from tests.support.pools import ManualPool
from tests.support.processes import wait_until

ADA = topic("labels", "ada")


@pytest.fixture
def pool(deployment):
    pool = ManualPool(deployment)
    pool.add_task({"id": "photos", "count": 9, "preferences": "*"})
    pool.add_worker({"id": "ada", "capacity": 2})
    return pool


def next_items(pool, wait=60):
    return [offer.item for offer in pool.assignments(worker="ada", state="offered", wait=wait)]


def test_a_look_is_put_off_once_and_only_for_a_worker_who_holds_nothing(pool, monkeypatch):
    monkeypatch.setattr(offer_notifier, "_TRUSTED_SECONDS", 600)
    first, second = pool.offers()
    pool.complete(first)
    assert not pool.ledger.offer_notifier.seconds_before_look(ADA)
    pool.decline(second)
    assert pool.ledger.offer_notifier.seconds_before_look(ADA)
    assert not pool.ledger.offer_notifier.seconds_before_look(ADA)


@pytest.mark.parametrize("offered_first", [True, False])
def test_an_announced_offer_ends_the_delay(pool, monkeypatch, offered_first):
    monkeypatch.setattr(offer_notifier, "_TRUSTED_SECONDS", 600)  # longer than a test may take
    deployment, notifier, heard = pool.deployment, pool.ledger.offer_notifier, []
    offers = pool.offers()
    with notifier.watch(ADA, lambda: heard.append(True)), ThreadPoolExecutor(1) as thread:
        notifier.listen()
        wait_until(lambda: heard, "the subscription")
        assert deployment.redis.pubsub_numsub(f"{deployment.prefix}:ended")[0][1] == 0
        for offer in offers:
            pool.complete(offer)
        if offered_first:
            pool.run_round()
            wait_until(lambda: len(heard) == 2, "the announcement")
        waiting = thread.submit(next_items, pool, None)
        pool.run_round()
        assert waiting.result(60) == [3, 4]


@pytest.mark.parametrize("script_is_loaded", [True, False])
def test_a_waiting_process_claims_a_pool_as_it_becomes_due(new_server, deploy, script_is_loaded):
    pool = ManualPool(deploy(new_server().start()))
    rounds, redis = pool.ledger.pool_rounds, pool.deployment.redis
    pool.add_worker({"id": "ada"})
    if script_is_loaded:
        assert rounds.claim() is None
    with ThreadPoolExecutor(1) as thread:
        claimed = thread.submit(wait_until, lambda: rounds.claim(wait=True))
        wait_until(lambda: redis.info("clients")["blocked_clients"])
        pool.add_task({"id": "cat", "preferences": "*"})
        assert claimed.result().pool.name == "labels"
    assert rounds.claim() is None


@pytest.mark.parametrize("wait", [0, 0.001, 60])
def test_an_offer_is_found_although_the_worker_is_taken_to_hold_nothing(pool, wait):
    pool.run_round()
    pool.ledger.offer_notifier.note_idle(ADA, time.time_ns() // 1000, time.monotonic())
    assert next_items(pool, wait) == [1, 2]
