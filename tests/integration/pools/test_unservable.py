"""Queues that nobody can serve cost a round nothing, and are served as soon as somebody can."""

import shutil
from collections import Counter

import pytest

from tam_pipeline.pools.choosing import candidates
from tam_pipeline.pools.store import rounds
from tests.support.pools import ManualPool, places, unservable_tasks

HERE = {"lat": 50, "lon": 8}


@pytest.fixture
def work(monkeypatch):
    """Counts the bytes of the news and the descriptions that rounds decode."""
    counts = Counter()

    def count(module, name):
        decode = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda text: counts.update({name: len(text)}) or decode(text)
        )

    count(rounds, "decode_news")
    count(candidates, "read_description")
    return counts


def test_a_round_does_no_work_for_another_requesters_unservable_queues(deployment, work):
    def work_beside(name, others):
        pool = ManualPool(deployment, name)
        workers = [{"id": name, "attributes": {"skill": 1}} for name in ("ada", "bob")]
        pool.add_workers([*workers, {"id": "busy"}])
        pool.add_task({"id": "long", "preferences": ["busy"]})
        pool.run_round()
        pool.add_tasks(others)
        for number in range(6):
            if number == 2:  # each worker has been examined by then
                work.clear()
            pool.add_task({"id": number, "preferences": "*"})
            pool.run_round()
            pool.complete(*pool.assignments(task=number))
            pool.add_workers([*workers, {"id": f"newcomer{number}"}])
        return dict(work)

    alone, beside = work_beside("alone", []), work_beside("beside", unservable_tasks(90, 1000))
    assert 0 < beside["read_description"] <= alone["read_description"]
    assert 0 < beside["decode_news"] < 1.1 * alone["decode_news"]


@pytest.mark.parametrize(
    ("asks", "change"),
    [
        ({"preferences": [7]}, {"id": 7}),
        ({"ranking": ["absent", ["bob"]]}, {"id": "bob"}),
        ({"exclude": ["ada"], "preferences": "*"}, {"id": "bob"}),
        ({"requires": {"level": [2, 3]}}, {"attributes": {"level": 3.0}}),
        ({"requires": {"level": {"min": 2}}}, {"attributes": {"level": 3}}),
        ({"requires": {"speaks": "fr"}}, {"attributes": {"speaks": ["de", "fr"]}}),
        ({"requires": {"speaks": {"all": []}}}, {"attributes": {"speaks": []}}),
        ({"near": HERE | {"km": 1}}, {"location": HERE}),
        ({"preferences": ["ada"], "workload": 2}, {"capacity": 2}),
    ],
)
def test_a_queue_that_nobody_could_serve_is_served_once_a_worker_suits_it(deployment, asks, change):
    pool, ada = ManualPool(deployment, mechanism="greedy-value"), {"id": "ada", "capacity": 1}
    pool.add_worker(ada)
    pool.add_task({"id": "t", "workload": 1} | asks)
    assert pool.offers() == []
    pool.add_worker({"id": "ada", "capacity": 1.5})
    assert pool.offers() == []

    pool.add_worker(ada | change)
    assert places(pool.offers()) == [("t", 1, str((ada | change)["id"]))]


def test_a_queue_that_nobody_could_serve_is_served_again_after_it_has_emptied(deployment):
    pool = ManualPool(deployment)
    pool.add_worker({"id": "ada"})
    pool.add_task({"id": "first", "preferences": ["bob"]})
    assert pool.offers() == []
    pool.add_worker({"id": "bob"})
    pool.complete(*pool.offers())
    pool.add_task({"id": "other", "preferences": ["absent"]})
    assert pool.offers() == []

    pool.add_task({"id": "second", "preferences": ["bob"]})
    assert places(pool.offers()) == [("second", 1, "bob")]


def test_a_process_that_has_fallen_behind_the_changes_reads_the_queues_again(deployment):
    pool = ManualPool(deployment)
    pool.add_worker({"id": "ada"})
    pool.add_task({"id": "gone", "preferences": ["bob"]})
    assert pool.offers() == []
    pool.withdraw("gone")
    pool.add_task({"id": "new", "preferences": ["bob"]})
    (changes,) = deployment.redis.keys(f"{deployment.prefix}:pool:*:changes")
    deployment.redis.xtrim(changes, maxlen=1, approximate=False)

    pool.add_worker({"id": "bob"})
    assert places(pool.offers()) == [("new", 1, "bob")]


def test_a_process_misses_no_queue_after_redis_has_lost_writes(new_server, deploy):
    server = new_server().start()
    pool = ManualPool(deploy(server))
    pool.add_worker({"id": "ada"})
    server.redis.save()
    backup = shutil.copy(server.folder / "dump.rdb", server.folder / "backup.rdb")
    pool.add_task({"id": "lost", "preferences": ["absent"]})
    assert pool.offers() == []
    server.restore(backup)

    pool.add_task({"id": "t", "preferences": ["ada"]})
    assert places(pool.offers()) == [("t", 1, "ada")]
