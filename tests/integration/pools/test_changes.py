"""What users send to a pool, and what is refused."""

import math

import pytest

from tam_pipeline import Client, Conflict, InvalidInput, NotFound, PartlyRefused, Unavailable
from tam_pipeline.errors import TooLarge
from tests.support.pools import ManualPool, places

ANYONE = {"preferences": "*"}


@pytest.fixture
def pool(deployment):
    return ManualPool(deployment, task_types={"easy": 1})


def outcomes_of(send, items):
    with pytest.raises(PartlyRefused) as refusal:
        send(items)
    return refusal.value.outcomes


def test_a_bad_task_is_refused_alone_with_its_cause(pool):
    bad = {
        "count": ANYONE | {"count": 0},
        "difficulty": ANYONE | {"difficulty": -1},
        "task_types": ANYONE | {"type": "hard"},
        "takes no tasks with workloads": ANYONE | {"workload": 2},
        "both given": ANYONE | {"type": "easy", "difficulty": 2},
        "preferences": {},
        "ranking": ANYONE | {"ranking": ["ada"]},
        "expires_in": ANYONE | {"expires_in": 0},
        "mechanism tam-tier": {"ranking": ["ada"]},
        "a Python set": {"ranking": {"ada", "bo"}},
        "count and inputs": ANYONE | {"count": 1, "inputs": [1]},
        "one for each item": ANYONE | {"inputs": []},
        "input of item 2 takes more": ANYONE | {"inputs": [1, "x" * 2**16]},
        "finite": ANYONE | {"inputs": [{"a": math.nan}]},
        "true or false": ANYONE | {"paused": "yes"},
        "colour": ANYONE | {"colour": "red"},
        "repeats its metadata": ANYONE | {"count": 1000, "metadata": {"text": "x" * 3000}},
    }
    tasks = [{"id": f"t{n}"} | task for n, task in enumerate(bad.values())]
    *errors, receipt = outcomes_of(pool.add_tasks, [*tasks, {"id": "good"} | ANYONE])
    for cause, task, error in zip(bad, tasks, errors, strict=True):
        assert isinstance(error, InvalidInput)
        assert cause in str(error)
        assert f"task {task['id']!r}" in str(error)
    assert [task.id for task in pool.tasks()] == [receipt.task] == ["good"]


def test_a_bad_worker_is_refused_alone_with_its_cause(pool):
    bad = [{"effort": "high"}, {"capacity": 1.5}, {"available": "yes"}, {"location": {"lat": 1}}]
    workers = [{"id": n} | worker for n, worker in enumerate(bad)]
    *errors, receipt = outcomes_of(pool.add_workers, [*workers, {"id": "ada"}])
    for (field,), error in zip(bad, errors, strict=True):
        assert isinstance(error, InvalidInput)
        assert field in str(error)
    assert [worker.id for worker in pool.workers()] == [receipt.worker] == ["ada"]


def test_the_same_task_is_a_duplicate_and_another_under_its_id_a_conflict(pool):
    pool.add_task({"id": 7, "preferences": ["a", "b"], "metadata": {"x": 1, "y": 2}})
    same = {"id": "7", "preferences": ["b", "a"], "metadata": {"y": 2.0, "x": 1}, "count": 1}
    assert pool.add_task(same).duplicate
    with pytest.raises(Conflict, match="other content"):
        pool.add_task(same | {"metadata": {}})


def test_a_requester_at_a_limit_keeps_no_other_out(deployment, monkeypatch):
    for name, limit in {"WORKERS": "1", "ITEMS": "10", "QUEUES": "2"}.items():
        monkeypatch.setenv(f"TAM_MAX_POOL_{name}", limit)
    with Client(deployment.url, prefix=deployment.prefix) as client:
        pool = client.pool("small")
        pool.create()
        pool.add_workers([{"id": "ada"}, {"id": "ada"}])
        pool.add_tasks({"id": name, "requester": "a", "preferences": [name]} for name in "xy")
        with pytest.raises(TooLarge, match="TAM_MAX_POOL_WORKERS"):
            pool.add_worker({"id": "bo"})
        with pytest.raises(TooLarge, match="TAM_MAX_POOL_QUEUES"):
            pool.add_task({"id": "z", "requester": "a", "preferences": ["z"]})
        with pytest.raises(TooLarge, match="TAM_MAX_POOL_ITEMS"):
            pool.add_task({"id": "z", "requester": "a", "preferences": ["x"], "count": 9})
        pool.add_task({"id": "z", "requester": "b", "preferences": ["z"], "count": 10})


def test_terms_that_waiting_tasks_could_not_meet_are_a_conflict(pool):
    pool.add_task({"id": "t", "type": "easy"} | ANYONE)
    for change in ({"task_types": {}}, {"mechanism": "tam-nn"}):
        with pytest.raises(Conflict, match="unfinished tasks"):
            pool.update(**change)
    with pytest.raises(InvalidInput, match="mechanism"):
        pool.update(mechanism="tam-ii")
    pool.withdraw("t")
    assert pool.update(mechanism="tam-nn", task_types={}).terms.mechanism == "tam-nn"


def test_a_task_says_why_it_waits(pool):
    def reason_with(**worker):
        pool.add_worker({"id": "ada"} | worker)
        return pool.task("t").reason

    german = {"attributes": {"language": "de"}}
    pool.add_task({"id": "t", "count": 2, "requires": {"language": "de"}})
    assert reason_with() == "too_few_accepted"
    assert reason_with(**german, available=False) == "unavailable"
    assert reason_with(**german) == "next_round"
    pool.run_round()
    assert pool.task("t").reason == "no_room"


def test_assignments_are_listed_by_any_filters_and_in_pages(pool):
    pool.add_workers({"id": name, "capacity": 3} for name in ("ada", "bo"))
    pool.add_tasks({"id": n, "requester": "ab"[n % 2], "overlap": 2} | ANYONE for n in range(3))
    first, *others = offers = pool.offers()
    accepted = pool.accept(first)

    assert pool.assignments() == [accepted, *others]
    assert pool.assignments(limit=2) == [accepted, others[0]]
    assert pool.assignment(first.id) == accepted
    assert pool.assignments(worker="bo") == [each for each in offers if each.worker == "bo"]
    assert places(pool.assignments(requester="a", worker="ada", state="offered")) == [
        ("2", 1, "ada")
    ]
    assert pool.assignments(task="none") == []
    with pytest.raises(NotFound, match="no assignment"):
        pool.accept("1-00000000")
    with pytest.raises(NotFound, match="no assignment"):
        pool.assignment("unknown")


def test_a_pool_is_deleted_only_when_nothing_is_open_and_leaves_no_keys(pool):
    pool.add_worker({"id": "ada"})
    pool.add_task({"id": "t", "count": 2} | ANYONE)
    (offer,) = pool.offers()
    with pytest.raises(Conflict, match="1 open assignment"):
        pool.delete()
    pool.complete(offer)
    pool.delete()
    with pytest.raises(NotFound, match="no pool"):
        pool.status()
    pool.run_timers()
    assert pool.keys() == []


def test_a_pool_can_be_read_while_redis_refuses_writes(new_server, deploy):
    pool = ManualPool(deploy(new_server().start()))
    pool.add_worker({"id": "ada"})
    pool.add_task({"id": "t"} | ANYONE)
    offers = pool.offers()

    pool.deployment.redis.config_set("min-replicas-to-write", 1)
    assert (pool.assignments(), pool.task("t").state) == (offers, "assigned")
    pool.deployment.redis.config_set("min-replicas-to-write", 0)

    pool.deployment.redis.config_set("maxmemory", 1)
    with pytest.raises(Unavailable, match="full"):
        pool.add_task({"id": "u"} | ANYONE)
    assert pool.complete(offers[0]).state == "completed"


def test_changing_tasks_is_no_way_past_the_limit_of_queues(deployment, monkeypatch):
    monkeypatch.setenv("TAM_MAX_POOL_QUEUES", "1")
    with Client(deployment.url, prefix=deployment.prefix) as client:
        pool = client.pool("small")
        pool.create()
        pool.add_tasks({"id": n, "paused": n == 11, "count": 2} | ANYONE for n in range(12))
        for number in range(1, 10):
            pool.update_task(number, priority=number)
        for change in ({"priority": 10}, {"max_per_worker": 1}):
            with pytest.raises(TooLarge, match="TAM_MAX_POOL_QUEUES"):
                pool.update_task(10, **change)
        with pytest.raises(TooLarge, match="TAM_MAX_POOL_QUEUES"):
            pool.update_task(11, paused=False, priority=11)
        assert pool.update_task(10, priority=9, overlap=2).priority == 9
        assert pool.update_task(11, paused=False).state == "waiting"
        assert pool.update_task(0, paused=True).paused


def test_an_endless_limit_is_refused(pool):
    with pytest.raises(InvalidInput, match="None for all"):
        pool.tasks(limit=10**30)
