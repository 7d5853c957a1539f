"""Celery workers and their processes are killed, frozen and stopped, and rounds misbehave."""

import json
import os
import signal
import sys
import time

import pytest

from tam_pipeline import RoundFailed
from tam_pipeline.rounds.store.leases import LEASE_SECONDS, MAX_ATTEMPTS
from tests.support.processes import wait_until
from tests.support.rounds import assert_is_what_solve_gives, small_round


def submit(deployment, *round_ids):
    deployment.client.submit_many(map(small_round, round_ids))


def started(deployment, round_id, times=1):
    """The process that began the round for that time."""
    wait_until(lambda: len(deployment.starts(round_id)) >= times, f"{round_id} to start")
    return deployment.starts(round_id)[times - 1]


def assert_done_once(deployment, *round_ids):
    for round_id in round_ids:
        assert_is_what_solve_gives(deployment.client.result(round_id, 60), small_round(round_id))
    done = [entry["id"] for entry in deployment.stream() if entry["state"] == "done"]
    assert sorted(done) == sorted(round_ids)


def attempts(deployment, *round_ids):
    return [deployment.client.status(round_id).attempts for round_id in round_ids]


def test_a_killed_pool_process_costs_its_round_an_attempt_and_its_mates_none(deployment):
    submit(deployment, "a", "slow-1", "b")
    worker = deployment.start_faulty_worker()
    os.kill(started(deployment, "slow-1"), signal.SIGKILL)
    deployment.open_gate("slow-1")
    assert_done_once(deployment, "a", "slow-1", "b")
    assert attempts(deployment, "a", "slow-1", "b") == [1, 2, 1]
    assert "round slow-1 requeued: its process died of signal 9" in worker.log
    assert "Traceback" not in worker.log


def test_another_celery_worker_takes_over_from_one_that_is_killed(deployment):
    first = deployment.start_faulty_worker()
    submit(deployment, "slow-1", "a")
    started(deployment, "slow-1")
    second = deployment.start_faulty_worker()
    first.kill()
    deployment.open_gate("slow-1")
    assert_done_once(deployment, "slow-1", "a")
    assert deployment.client.status("slow-1").celery_worker == second.name


def test_a_round_that_kills_every_celery_worker_ends_up_alone(deployment):
    submit(deployment, "a", "massacre-1", "b")
    for _ in range(2):
        worker = deployment.start_faulty_worker(wait=False)
        wait_until(lambda: not worker.alive, "the massacre")  # noqa: B023
    assert deployment.client.status("a").state == "done"
    deployment.client.cancel("massacre-1")
    deployment.start_faulty_worker()
    assert_done_once(deployment, "a", "b")
    assert attempts(deployment, "a", "massacre-1", "b") == [2, 2, 2]


def test_a_celery_worker_frozen_past_its_lease_changes_nothing_when_it_resumes(deployment):
    frozen = deployment.start_faulty_worker()
    submit(deployment, "slow-1")
    started(deployment, "slow-1")
    other = deployment.start_faulty_worker()
    frozen.freeze()
    deployment.open_gate("slow-1")
    deployment.client.result("slow-1")
    assert other.terminate() == 0

    frozen.signal_all(signal.SIGCONT)
    submit(deployment, "after")
    assert_done_once(deployment, "slow-1", "after")
    assert "round slow-1 done" not in frozen.log


def test_a_celery_worker_that_keeps_stalling_spends_no_attempt(deployment):
    submit(deployment, "slow-1")
    worker, leases = deployment.start_faulty_worker(), deployment.ledger.rounds.leases
    record, expiries = (f"{deployment.prefix}:{name}" for name in ("round:slow-1", "leases"))
    for stall in range(1, MAX_ATTEMPTS + 1):
        started(deployment, "slow-1", stall)
        worker.freeze()
        token = deployment.redis.hget(record, "token")
        wait_until(  # the stall outlasts the lease, and another Celery worker reaps it
            lambda token=token: (
                deployment.redis.zadd(expiries, {token: 1}) >= 0 and leases.reap(take_over=True)[0]
            )
        )
        worker.signal_all(signal.SIGCONT)
    started(deployment, "slow-1", MAX_ATTEMPTS + 1)
    deployment.open_gate("slow-1")
    assert_done_once(deployment, "slow-1")
    assert attempts(deployment, "slow-1") == [1]


def test_compiling_does_not_count_towards_the_time_limit(deployment):
    worker = deployment.start_faulty_worker(processes=2, TAM_TIME_LIMIT=1)
    submit(deployment, "compile-1")
    wait_until(lambda: "compiling the kernel slow" in worker.log)
    submit(deployment, "slow-1")
    wait_until(lambda: "passed the time limit" in worker.log)
    deployment.open_gate("compile-1")
    assert_done_once(deployment, "compile-1")
    assert len(deployment.starts("compile-1")) == 1


def test_a_stall_does_not_count_towards_the_time_limit(deployment):
    worker = deployment.start_faulty_worker(TAM_TIME_LIMIT=LEASE_SECONDS)
    submit(deployment, "slow-1")
    started(deployment, "slow-1")
    worker.freeze()
    heartbeats = f"{deployment.prefix}:celery-workers"
    time.sleep(1.2 * LEASE_SECONDS)  # the stall
    last = deployment.redis.hgetall(heartbeats)
    worker.signal_all(signal.SIGCONT)
    wait_until(lambda: deployment.redis.hgetall(heartbeats) != last)
    deployment.open_gate("slow-1")
    assert_done_once(deployment, "slow-1")
    assert len(deployment.starts("slow-1")) == 1


@pytest.mark.parametrize("to_whom", ["parent", "group"])
def test_sigterm_hands_back_what_cannot_finish_and_spends_no_attempt(deployment, to_whom):
    submit(deployment, "slow-1", "a")
    worker = deployment.start_faulty_worker()
    started(deployment, "slow-1")
    children = worker.children()
    if to_whom == "group":
        worker.signal_all(signal.SIGTERM)
        assert worker.popen.wait(60) == 0
    else:
        assert worker.terminate() == 0

    health = deployment.client.health()
    assert (health.rounds["queued"], health.celery_workers) == (2, [])
    assert "2 rounds wait and no Celery worker is alive" in health.warnings[0].message
    assert attempts(deployment, "slow-1", "a") == [0, 0]
    assert not any(child.is_running() for child in children)


def test_sigterm_lets_a_round_finish_if_it_can(deployment):
    submit(deployment, "slow-1")
    worker = deployment.start_faulty_worker()
    started(deployment, "slow-1")
    worker.popen.terminate()
    wait_until(lambda: "Warm shutdown" in worker.log)
    deployment.open_gate("slow-1")
    assert worker.popen.wait(60) == 0
    assert deployment.client.status("slow-1").state == "done"


def test_a_stop_signal_that_lands_in_a_finalizer_still_stops_the_process(deployment):
    submit(deployment, "finalizer-1")
    worker = deployment.start_faulty_worker()
    assert_done_once(deployment, "finalizer-1")
    assert len(set(deployment.starts("finalizer-1"))) == 2
    assert attempts(deployment, "finalizer-1") == [1]
    assert "Traceback" not in worker.log


def test_rounds_that_crash_raise_or_hang_fail_alone_with_their_cause(deployment):
    submit(deployment, "a", "crash-1", "b", "raise-1", "c", "hang-1", "d")
    worker = deployment.start_faulty_worker(2, TAM_TIME_LIMIT=1.5, TAM_LOG_FORMAT="json")
    causes = {
        "crash-1": r"its process died of signal 11 \(Segmentation fault",
        "raise-1": "solving it raised ZeroDivisionError: with seed <seed>",
        "hang-1": "it passed the time limit of 1.5 s",
    }
    for round_id, cause in causes.items():
        with pytest.raises(RoundFailed, match=cause):
            deployment.client.result(round_id, 60)
    assert [len(deployment.starts(name)) for name in causes] == [MAX_ATTEMPTS, MAX_ATTEMPTS, 2]
    assert_done_once(deployment, *"abcd")
    assert attempts(deployment, *"abcd") == [1, 1, 1, 1]

    deployment.open_gate("crash-1")
    deployment.client.retry("crash-1")
    assert_done_once(deployment, *"abcd", "crash-1")

    wait_until(lambda: "hang-1 failed" in worker.log and "crash-1 done" in worker.log)
    lines = [json.loads(line) for line in worker.log.splitlines()]
    events = [line["event"] for line in lines if line["round"] == "crash-1"]
    assert [event for event in events if event != "handed back"] == [
        *["requeued"] * (MAX_ATTEMPTS - 1),
        "failed",
        "done",
    ]
    seed = deployment.redis.hget(f"{deployment.prefix}:round:raise-1", "seed").decode()
    assert seed not in worker.log


def test_a_slow_round_runs_once_and_holds_nobody_up(deployment):
    submit(deployment, "before", "slow-1", "behind")
    deployment.start_faulty_worker(2)
    submit(deployment, "later")
    assert_done_once(deployment, "before", "behind", "later")

    def expiry():
        return deployment.redis.zrange(f"{deployment.prefix}:leases", 0, 0, withscores=True)[0][1]

    first = expiry()
    wait_until(lambda: expiry() > first + 1.5 * LEASE_SECONDS * 1e6, "the first lease to be past")
    deployment.open_gate("slow-1")
    assert_done_once(deployment, "before", "slow-1", "behind", "later")
    assert len(deployment.starts("slow-1")) == 1


def test_cancelling_a_running_round_frees_its_process(deployment):
    submit(deployment, "hang-1")
    deployment.start_faulty_worker()
    started(deployment, "hang-1")
    deployment.client.cancel("hang-1")
    submit(deployment, "next")
    assert_done_once(deployment, "next")


@pytest.mark.parametrize(
    ("option", "settings", "words"),
    [("--pool=solo", {}, "leave --pool"), ("-c1", {"TAM_PREFIX": "a:b"}, "TAM_PREFIX is 'a:b'")],
)
def test_plain_celery_refuses_what_it_cannot_run_safely(deployment, option, settings, words):
    command = [sys.executable, "-m", "celery", "-A", "tam_workers", "worker", option]
    worker = deployment.start(command, **settings)
    assert worker.popen.wait(60) != 0
    assert words in worker.log
    assert "Traceback" not in worker.log
