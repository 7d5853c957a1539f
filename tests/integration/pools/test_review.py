"""Answers, review, redoing work, and changing what is live."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from tam_pipeline import Conflict, InvalidInput, NotFound
from tam_pipeline.errors import TooLarge
from tests.support.pools import ManualPool, places

ANYONE = {"preferences": "*"}


@pytest.fixture
def pool(deployment):
    pool = ManualPool(deployment)
    pool.add_workers([{"id": "ada", "effort": 2}, {"id": "bo"}])
    return pool


def test_an_answer_is_any_json_and_can_be_repeated_but_not_changed(pool):
    pool.add_task({"id": "t", "inputs": ["é", {"url": "=1+1"}]} | ANYONE)
    first, second = pool.offers()
    answer = {"label": "a\0<b>", "box": [1, 2.0]}
    assert (first.input, second.input) == ("é", {"url": "=1+1"})
    assert pool.complete(first, answer).answer == answer
    assert pool.complete(first, {"box": [1.0, 2], "label": "a\0<b>"}).state == "completed"
    for other in (None, {"label": "b"}):
        with pytest.raises(Conflict, match="another answer"):
            pool.complete(first, other)
    assert pool.complete(second, False).answer is False
    assert pool.reject(second, "blurred").reason == pool.reject(second).reason == "blurred"
    assert [(each.answer, each.reason) for each in next(pool.new_entries())][2:] == [
        (answer, None),
        (False, None),
        (False, "blurred"),
    ]


def test_a_bad_value_is_refused_and_changes_nothing(pool):
    pool.add_task({"id": "t"} | ANYONE)
    (offer,) = pool.offers()
    endless = []
    endless.append(endless)
    steps = {
        "TAM_MAX_ANSWER_BYTES": lambda: pool.complete(offer, "x" * 2**16),
        "nested too deeply": lambda: pool.complete(offer, endless),
        "surrogate": lambda: pool.complete(offer, "\ud800"),
        "the answer": lambda: pool.complete(offer, {"at": object()}),
        "reason": lambda: pool.reject(offer, ["a list"]),
        "seconds": lambda: pool.extend(offer, -1),
        "no field 'difficulty'": lambda: pool.update_task("t", difficulty=2),
        "overlap": lambda: pool.update_task("t", paused=True, overlap=0),
        "from 0": lambda: pool.update_item("t", 1, overlap=-1),
        "no field 'id'": lambda: pool.update_worker("ada", id="cy"),
        "whole number": lambda: pool.update_worker("ada", effort=5, capacity=1.5),
        "give the task too": lambda: pool.assignments(item=1),
    }
    before = pool.assignments(), pool.tasks(), pool.workers()
    for cause, step in steps.items():
        with pytest.raises(InvalidInput, match=cause):
            step()
    with pytest.raises(NotFound, match="no item 2"):
        pool.update_item("t", 2, overlap=1)
    assert (pool.assignments(), pool.tasks(), pool.workers()) == before


def test_work_that_is_redone_goes_ahead_of_the_batch_and_to_another_worker(pool):
    pool.add_task({"id": "t", "count": 10**6} | ANYONE)
    by_ada, by_bo = map(pool.complete, pool.offers())
    pool.reject(by_bo)
    pool.update_item("t", 1, overlap=2)
    assert sorted(places(pool.offers())) == [("t", 1, "bo"), ("t", 2, "ada")]
    assert [each.worker for each in pool.assignments(task="t", item=1)] == [by_ada.worker, "bo"]


def test_items_far_down_a_batch_can_be_asked_for_first_or_left_out(pool):
    pool.update_worker("ada", capacity=4)
    pool.remove_worker("bo")
    pool.add_task({"id": "t", "count": 10**6} | ANYONE)
    for item, overlap in ((2, 0), (900_000, 1), (4, 0)):
        pool.update_item("t", item, overlap=overlap)
    assert [offer.item for offer in pool.offers()] == [900_000, 1, 3, 5]


def test_a_completed_task_waits_again_unless_the_pool_could_no_longer_serve_it(pool):
    pool.add_task({"id": "t", "priority": 1} | ANYONE)
    done = pool.complete(*pool.offers())
    pool.update(mechanism="tam-tier")
    with pytest.raises(Conflict, match="no longer takes tasks with a priority"):
        pool.reject(done)
    pool.update(mechanism="tam-share")
    pool.reject(done)
    assert (pool.task("t").state, pool.task("t").ended_at) == ("waiting", None)
    pool.run_timers(retention=0, early=True)
    assert places(pool.offers()) == [("t", 1, "bo")]


def test_a_task_that_has_stopped_takes_a_rejection_but_no_change(pool):
    pool.add_task({"id": "t", "count": 3} | ANYONE)
    done = pool.complete(pool.offers()[0])
    pool.withdraw("t")
    assert pool.reject(done).state == "rejected"
    assert (pool.offers(), pool.task("t").state) == ([], "withdrawn")
    with pytest.raises(Conflict, match="already withdrawn"):
        pool.update_task("t", paused=False)


def test_retention_waits_for_an_approval_that_is_due(pool):
    pool.update(approve_after=3600)
    pool.add_task({"id": "t"} | ANYONE)
    done = pool.complete(*pool.offers())
    pool.run_timers(retention=0, early=True)
    assert (pool.assignment(done.id), done.expires_at) == (done, None)
    pool.approve(done)
    pool.run_timers(retention=0, early=True)
    assert pool.assignments() == []


def test_a_quota_and_a_block_outlast_retention_and_being_sent_again(pool):
    pool.update_worker("ada", quota=1)
    pool.add_task({"id": "first", "preferences": ["ada"]})
    pool.complete(*pool.offers())
    pool.update_worker("bo", blocked=True)
    for name in ("ada", "bo"):
        pool.remove_worker(name)
    pool.run_timers(retention=0, early=True)
    pool.add_workers([{"id": "ada"}, {"id": "bo"}])
    pool.add_task({"id": "second", "count": 9} | ANYONE)
    assert (pool.offers(), pool.task("second").reason) == ([], "unavailable")

    pool.update_worker("ada", quota=None)
    pool.add_worker({"id": "bo", "blocked": False})
    assert len(pool.offers()) == 2
    assert pool.worker("ada").record.completed == 1


def test_a_change_to_a_worker_keeps_the_other_fields(pool):
    place = {"lat": 1.0, "lon": 2.0}
    pool.add_worker({"id": "cy", "capacity": 3, "attributes": {"a": 1, "b": 2}, "location": place})
    cy = pool.update_worker("cy", effort=4, attributes={"a": None, "c": "x"})
    assert (cy.effort, cy.capacity, cy.attributes, cy.location) == (4, 3, {"b": 2, "c": "x"}, place)
    assert pool.update_worker("cy", location=None, capacity=None) == pool.worker("cy")
    assert (pool.worker("cy").location, pool.worker("cy").capacity) == (None, 1)


def test_concurrent_changes_are_all_kept(pool):
    together = threading.Barrier(2)

    def change(term, number):
        together.wait()
        pool.update(**{term: number})
        pool.update_worker("ada", attributes={term: number})

    with ThreadPoolExecutor(2) as threads:
        for number in range(1, 21):
            list(threads.map(change, ("accept_within", "complete_within"), (number, number)))
            terms = pool.status().terms
            assert (terms.accept_within, terms.complete_within) == (number, number)
            assert list(pool.worker("ada").attributes.values()) == [number, number]


def test_creating_a_pool_again_keeps_its_mechanism_and_its_pause(deployment):
    pool = deployment.client.pool("kept")
    assert pool.create(priority="first").terms.mechanism == "tam-tier"
    pool.update(paused=True, every=5)
    terms = pool.create().terms
    assert (terms.mechanism, terms.paused, terms.every) == ("tam-tier", True, 0)
    assert pool.update(mechanism=None).terms.mechanism == "tam-share"

    pool.add_task({"id": "t", "max_per_worker": 2} | ANYONE)
    assert pool.task("t").reason == "paused"
    with pytest.raises(Conflict, match="unfinished tasks with max_per_worker"):
        pool.update(mechanism="tam-in")


def test_tasks_workers_and_requesters_are_found_by_the_start_of_their_ids(pool, deployment):
    pool.add_workers({"id": name} for name in ("anna", "é1", "an"))
    pool.add_tasks(
        {"id": f"{'ab'[n % 2]}{n}", "requester": f"r{n % 3}"} | ANYONE for n in range(12)
    )
    assert [worker.id for worker in pool.workers(prefix="an")] == ["an", "anna"]
    assert [worker.id for worker in pool.workers(prefix="é")] == ["é1"]
    assert [task.id for task in pool.tasks(prefix="b1")] == ["b1", "b11"]
    assert [task.id for task in pool.tasks("waiting", requester="r0")] == ["a0", "b3", "a6", "b9"]
    assert [each.requester for each in pool.requesters(prefix="r1")] == ["r1"]
    service = deployment.client._service.pools
    first = service.tasks(pool.name, limit=1, prefix="a", requester="r1")
    second = service.tasks(pool.name, after=first.next, prefix="a", requester="r1")
    assert [task.id for task in first.items + second.items] == ["a10", "a4"]


def test_the_last_hour_is_counted_for_the_pool_and_for_each_requester(pool, deployment):
    pool.add_task({"id": "t", "count": 5, "requester": "acme"} | ANYONE)
    pool.complete(pool.offers()[0])
    (acme,) = pool.requesters()
    assert (acme.offered_last_hour, acme.completed_last_hour, acme.unfinished_places) == (2, 1, 4)
    for requester, completed in ((None, 1), ("acme", 1), ("", 0)):
        minutes = deployment.client._service.pools.pace(pool.name, requester).minutes
        assert (len(minutes), sum(each.completed for each in minutes)) == (60, completed)


def test_inputs_too_large_for_one_command_arrive_whole(pool):
    task = {"id": "t", "inputs": [f"{n:0100}" for n in range(12_000)]} | ANYONE
    assert not pool.add_task(task).duplicate
    assert pool.add_task(task).duplicate
    pool.update_item("t", 12_000, overlap=1)
    assert [offer.input for offer in pool.offers()] == [f"{11_999:0100}", "0" * 100]
    with pytest.raises(TooLarge):
        pool.add_task({"id": "u", "inputs": [[0] * 2**16]} | ANYONE)


def test_a_long_change_of_overlap_reaches_every_started_item(pool):
    pool.update_worker("ada", capacity=700)
    pool.update_worker("bo", available=False)
    pool.add_task({"id": "t", "count": 700} | ANYONE)
    pool.offers()
    assert pool.update_task("t", overlap=2).places.unfilled == pool.status().waiting_items == 700
    assert pool.update_task("t", overlap=1).state == "assigned"


def test_a_pool_is_not_deleted_with_approvals_that_it_owes(pool):
    pool.update(approve_after=3600)
    pool.add_task({"id": "t"} | ANYONE)
    work = pool.complete(*pool.offers())
    with pytest.raises(Conflict, match="1 completed assignment that approve_after"):
        pool.delete()
    pool.approve(work)
    pool.delete()


@pytest.mark.parametrize("state", ["assigned", "completed"])
def test_more_workers_for_a_task_past_its_expiry_need_a_later_one(pool, state):
    pool.add_task({"id": "t"} | ANYONE)
    (offer,) = pool.offers()
    if state == "completed":
        pool.complete(offer)
    pool.wait_past(pool.update_task("t", expires_in=0.001).expires_at)
    for change in (partial(pool.update_task, "t"), partial(pool.update_item, "t", 1)):
        with pytest.raises(Conflict, match="expires_in has passed"):
            change(overlap=2)
        assert change(overlap=1).state == state
    pool.update_task("t", expires_in=None)
    assert pool.update_item("t", 1, overlap=2).state == "waiting"


def test_rejecting_one_of_an_items_many_answers_reads_none_of_the_others(new_server, deploy):
    pool = ManualPool(deploy(new_server().start()))
    pool.add_workers({"id": n} for n in range(60))
    pool.add_task({"id": "survey", "overlap": 60} | ANYONE)
    work = list(map(pool.complete, pool.offers()))
    pool.deployment.redis.config_resetstat()
    pool.reject(work[0])
    assert pool.deployment.redis.info("commandstats")["cmdstat_hget"]["calls"] < 30
    assert pool.offers() == []
