"""A pool of stored format 2 takes all the steps that came later.

Release 2.0.0 saved the snapshot with tasks in every state, and a round whose offers were still due.
"""

import pytest

from tam_pipeline import Conflict
from tam_pipeline.pools.records import WorkerRecord
from tests.releases.snapshots import restore_snapshot
from tests.support.pools import ManualPool, places


@pytest.fixture
def pool(new_server, deploy):
    deployment = deploy(restore_snapshot(new_server(), "format-2-pool"))
    return ManualPool(deployment)  # as a back-end does at each start


def test_it_keeps_its_mechanism_and_its_records_start_from_what_is_stored(pool):
    assert pool.status().terms.mechanism == "tam-tier"
    assert [(each.id, each.taken, each.record) for each in pool.workers()] == [
        ("ada", 7, WorkerRecord(completed=7, declined=1)),
        ("bo", 1, WorkerRecord()),
        ("slow", 0, WorkerRecord(expired=1)),
    ]
    assert [
        (each.requester, each.served, each.unfinished_places) for each in pool.requesters()
    ] == [
        (None, 3, 2),
        ("a", 1, 0),
        ("gone", 0, 0),
        ("kim", 6, 5),
    ]
    assert [each.requester for each in pool.requesters() if each.share_fraction] == [None, "kim"]
    assert [task.id for task in pool.tasks(prefix="d", requester="kim")] == ["declined"]
    assert pool.assignments(state="expired")[0].expires_at
    assert places(pool.assignments(task="pairs", item=3)) == [("pairs", 3, "ada")]
    assert pool.add_task({"id": "ruled", "requires": {"language": "de"}}).duplicate
    with pytest.raises(Conflict, match="with a ranking"):
        pool.update(mechanism="tam-share")


def test_its_completed_work_can_be_rejected_and_done_again(pool):
    for task in ("anyone", "ruled", "listed"):
        pool.reject(*pool.assignments(task=task))
    pool.cancel(*pool.assignments(task="declined", state="offered"))
    pool.withdraw("late")
    pool.update(mechanism="tam-share")
    pool.update_task("pairs", max_per_worker=3)
    pool.add_worker({"id": "cy", "capacity": 9})
    assert sorted(places(pool.offers())) == [
        ("anyone", 1, "bo"),
        ("declined", 1, "cy"),
        *(("pairs", item, "cy") for item in (1, 2, 3)),
        ("ruled", 1, "bo"),
        ("unoffered", 1, "ada"),
    ]

    # Format 2 kept no trace of the workers on its list who were not in its round.
    assert pool.task("listed").reason == "too_few_accepted"
    assert pool.add_task({"id": "listed", "preferences": ["ada", "cy"]}).duplicate
    assert ("listed", 1, "cy") in places(pool.offers())


def test_retention_leaves_nothing_of_its_tasks(pool):
    for task in pool.tasks():
        if task.state != "completed":
            pool.withdraw(task.id)
    pool.run_timers(retention=0, early=True)
    kinds = {key.split(":")[0] for key in pool.keys()}  # noqa: SIM118
    assert kinds <= {"terms", "workers", "worker-ids", "joined", "free", "rounds", "changes"}


def test_a_task_that_retention_had_begun_to_delete_is_converted_too(new_server, deploy):
    server = restore_snapshot(new_server(), "format-2-pool")
    (numbers,) = server.redis.keys("tam:pool:*:numbers")
    own, task = numbers.removesuffix(b"numbers"), server.redis.hget(numbers, "ruled")
    (assignment,) = server.redis.zrange(own + b"index:task:" + task, 0, -1)
    for index in server.redis.keys(own + b"index*"):
        server.redis.zrem(index, assignment)
    server.redis.hdel(own + b"assignments", assignment)
    assert ManualPool(deploy(server)).task("ruled").state == "completed"
