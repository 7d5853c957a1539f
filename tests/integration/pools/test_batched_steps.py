"""Steps that threads take at the same time share a script, and each keeps its own outcome."""

import signal
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from tam_pipeline import Conflict, NotFound
from tam_pipeline.ledger import batching
from tests.support.pools import ManualPool, Replay
from tests.support.processes import wait_until


@pytest.fixture
def pool(new_server, deploy):
    return ManualPool(deploy(new_server().start()))


@pytest.fixture
def together(pool, monkeypatch):
    """Makes calls while the first is held up. Returns their futures, and how many scripts ran."""
    monkeypatch.setattr(batching, "_LINGER_SECONDS", 60)
    batcher, redis = pool.ledger.pool_queries._connection._batcher, pool.deployment.redis
    server = pool.deployment.server.process

    def gathered():
        return sum(len(batch.calls) for batch in list(batcher._gathering.values()))

    def run(*calls):
        redis.config_resetstat()
        with ThreadPoolExecutor(len(calls)) as threads:
            server.freeze()
            futures = [threads.submit(calls[0])]
            wait_until(lambda: batcher._under_way)
            for call in calls[1:]:
                futures.append(threads.submit(call))
                wait_until(lambda: gathered() == len(futures) - 1)
            server.signal_all(signal.SIGCONT)
        return futures, redis.info("commandstats")["cmdstat_evalsha"]["calls"]

    return run


def outcome(future):
    return type(future.exception()) if future.exception() else future.result().state


def test_each_step_of_a_batch_sees_those_before_it(pool, together):
    pool.add_task({"id": "cats", "count": 2, "overlap": 2, "preferences": "*"})
    pool.add_workers({"id": name} for name in ("ada", "bo", "cy", "di"))
    first, good, bad, unwanted = pool.offers()
    futures, scripts = together(
        partial(pool.accept, first),
        partial(pool.complete, good, "tabby"),
        partial(pool.complete, good, "tabby"),
        partial(pool.complete, good, "siamese"),
        partial(pool.complete, "99-unknown"),
        partial(pool.complete, bad, "dog"),
        partial(pool.reject, bad, "no cat"),
        partial(pool.decline, unwanted),
        partial(pool.accept, unwanted),
        partial(pool.approve, good),
    )
    assert scripts == 2
    assert list(map(outcome, futures)) == [
        *("accepted", "completed", "completed", Conflict, NotFound),
        *("completed", "rejected", "declined", Conflict, "approved"),
    ]
    assert pool.task("cats").places.unfilled == 2
    assert sum(worker.load for worker in pool.workers()) == 1

    pool.complete(first)
    for offer in pool.offers():
        pool.complete(offer)
    assert pool.task("cats").state == "completed"
    replay = Replay()
    for entry in next(pool.new_entries()):
        replay.add(entry, overlap=2, capacity=1)
    assert replay.violations == []
    assert Counter(each.state for each in replay.latest.values()) == Counter(
        completed=3, approved=1, rejected=1, declined=1
    )


def test_lists_that_spend_a_script_s_budget_leave_the_rest_to_another(pool, together):
    pool.add_task({"id": "cats", "count": 1001, "preferences": "*"})
    pool.add_workers([{"id": "ada", "capacity": 1000}, {"id": "bo"}])
    pool.offers()
    futures, scripts = together(
        *(partial(pool.assignments, worker=name) for name in ("bo", "bo", "ada", "bo"))
    )
    assert [len(each.result()) for each in futures] == [1, 1, 1000, 1]
    assert scripts == 3


def test_every_call_of_a_batch_learns_that_its_pool_is_gone(pool, together):
    pool.delete()
    futures, _ = together(*[pool.assignments] * 3)
    assert list(map(outcome, futures)) == [NotFound] * 3
