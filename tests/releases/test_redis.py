"""What any release stored in Redis still opens, finishes and verifies. Never edit a snapshot."""

import pytest

from tam_pipeline.rounds.store.packing import FORMAT
from tests.releases.freeze_redis import kinds_of
from tests.releases.snapshots import restore_snapshot
from tests.support.commands import invoke
from tests.support.pools import ManualPool
from tests.support.processes import wait_until


@pytest.fixture
def deployment(format_, new_server, deploy):
    server = restore_snapshot(new_server(), f"format-{format_}")
    return deploy(server, TAM_RETENTION="36500d")


@pytest.mark.parametrize("format_", range(2, FORMAT + 1))
def test_a_pool_saved_in_mid_work_carries_on(deployment):
    pool = deployment.client.pool("labels")
    states = sorted(assignment.state for assignment in pool.assignments())
    assert states == ["accepted", "completed", "declined", "offered"]
    assert deployment.client.redeliver("payroll") == 1
    deployment.start_celery_worker()
    pool.add_worker({"id": "bo"})
    for assignment in pool.assignments(state="accepted"):
        pool.complete(assignment)
    while pool.status().tasks["completed"] < 2:
        pool.complete(pool.assignments(state="offered", wait=60)[0])
    done = sorted(
        (each.task, each.item, each.worker) for each in pool.assignments(state="completed")
    )
    assert done == [*(("cats", item, "ada") for item in (1, 2, 3, 4)), ("essay", 1, "bo")]


@pytest.mark.parametrize("format_", range(3, FORMAT + 1))
def test_a_reviewed_pool_keeps_its_answers_and_its_limits(deployment):
    pool = ManualPool(deployment, "reviewed")
    pool.run_timers(retention=36500 * 86400)
    approved, rejected, _ = pool.assignments()
    assert (approved.answer, rejected.reason) == ({"label": "a"}, "blurred")
    pool.add_workers([{"id": "bo"}, {"id": "cy", "capacity": 9}])
    pool.update(paused=False)
    offers = wait_until(pool.offers)  # the other pool is due too
    assert [(offer.worker, offer.input) for offer in offers] == [("cy", text) for text in "béd"]


@pytest.mark.parametrize("format_", range(1, FORMAT + 1))
def test_a_server_saved_in_mid_work_carries_on(format_, deployment):
    if format_ >= 2:  # so that only the pool's first round is counted below
        deployment.client.pool("labels").withdraw("cats")
    client = deployment.client
    done = [kind | {"id": f"done-{kind['id']}"} for kind in kinds_of(format_)]
    pooled = min(format_ - 1, 2)
    counts = {"open": 1, "running": 1, "failed": 0, "cancelled": 1}
    assert client.health().rounds == counts | {"queued": len(done), "done": len(done) + pooled}
    assert all(receipt.duplicate for receipt in client.submit_many(done))

    alias = client.notice("open")["workers"][0]["id"]
    client.add_many("open", [{"id": "late", "ranking": [alias]}, {"id": "no", "preferences": "*"}])
    client.withdraw("open", "no")
    client.close_round("open")
    client.retry("cancelled")
    deployment.start_celery_worker()
    rounds = 2 * len(done) + 3
    entries = list(client.consume("billing", count=rounds + 1))

    ended = [*(round_["id"] for round_ in done), "cancelled"]
    assert [entry.id for entry in entries[: len(ended)]] == ended
    assert len({entry.id for entry in entries if entry.result}) == rounds
    assert client.result("open").assignments[0].task == "early"
    exports = invoke("export", "--all", settings=deployment.settings)
    assert len(exports.records) == rounds + pooled
    assert invoke("verify", "-", input=exports.out).status == 0
    assert deployment.redis.hget("tam:stats", "reserved") == b"0"
