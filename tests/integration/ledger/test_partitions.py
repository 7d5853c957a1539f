"""The primary's host is cut off with its Sentinel, and the other two hosts promote a replica."""

import sys
from contextlib import closing

import httpx
import pytest

from tam_pipeline import Unavailable
from tam_pipeline.rounds.service import prepare
from tam_pipeline.service import Service
from tam_pipeline.settings import read_settings
from tam_pipeline.validation.validate import check_round
from tests.support.pools import ManualPool
from tests.support.processes import free_port, wait_until
from tests.support.rounds import drain, small_round
from tests.support.sentinel import ThreeHosts


@pytest.fixture
def hosts(tmp_path):
    timing = ["down-after-milliseconds main 1500", "failover-timeout main 2000"]
    servers = ThreeHosts(tmp_path, timing)
    try:
        yield servers.start()
    finally:
        servers.kill()


def await_lost_replicas(sentinel):
    def silences():
        return [each["last-ok-ping-reply"] for each in sentinel.redis.sentinel_slaves("main")]

    wait_until(lambda: min(silences()) > 2500, "the Sentinel to give its replicas up")


def test_the_cut_off_side_gives_no_receipt_and_hands_nothing_out(hosts, deploy):
    deployment, old = deploy(hosts), hosts.primary
    pool = ManualPool(deployment)
    pool.add_worker({"id": "ada"})
    pool.add_task({"id": "t", "preferences": "*"})
    (offer,) = pool.offers()
    deployment.client.submit(small_round("before"))

    hosts.cut_off(old, pipeline="it", silently=False)
    drain(deployment.ledger.rounds.leases)
    await_lost_replicas(hosts.sentinels[0])
    with closing(Service(read_settings(hosts.url), retry_seconds=0)) as service:
        for call in (
            lambda: service.rounds.submit(prepare(check_round(small_round("during")))),
            lambda: service.pools.respond(pool.name, offer, "completed"),
            lambda: service.pools.assignment(pool.name, offer.id),
            lambda: service.rounds.result("before"),
            lambda: service.rounds.status("before"),
            lambda: service.rounds.recent(1),
            lambda: service.stream.consumer("g").read_now(1),
            service.health,
        ):
            with pytest.raises(Unavailable, match="only 1 of its 3 Sentinels"):
                call()

    new = hosts.await_promotion(old)
    hosts.mend()
    receipt = deployment.client.submit(small_round("during"))
    assert new.redis.hget("tam:round:during", "run") == receipt.run.encode()


def test_a_majority_vouches_for_a_primary_whose_replicas_are_down(hosts, deploy):
    """The URL lists one Sentinel, so the others have to be found."""
    client = deploy(hosts, url=f"redis+sentinel://{hosts.hosts.split(',')[0]}/main").client
    for server in (*hosts.replicas, hosts.sentinels[1]):
        server.kill()
    assert client.submit(small_round("r")).state == "queued"
    assert "sentinel_minority" not in [warning.code for warning in client.health().warnings]
    hosts.sentinels[2].kill()
    assert "sentinel_minority" in [warning.code for warning in client.health().warnings]


def test_a_celery_worker_and_flower_leave_an_old_primary_that_still_answers(hosts, deploy):
    deployment, old, port = deploy(hosts), hosts.primary, free_port()
    deployment.start([sys.executable, "-m", "tam_pipeline", "flower", "--port", port])
    worker = deployment.start_celery_worker()
    deployment.client.result(deployment.client.submit(small_round("before")).id, 60)
    events, control = "tam:celery:/0.celeryev/probe", "tam:celery:/0.celery.pidbox"
    wait_until(lambda: old.redis.publish(events, ""), "Flower to listen")

    hosts.cut_off(old, pipeline="both")
    new = hosts.await_promotion(old)

    def have_followed():
        """The old primary goes on sending, so that a listener may be reading as it leaves."""
        for channel in (events, control):
            old.redis.publish(channel, "")
        return new.redis.publish(events, "") and new.redis.publish(control, "")

    wait_until(have_followed, "Flower and the Celery worker to follow")
    receipt = deployment.client.submit(small_round("after"))
    assert deployment.client.result("after", 60).assignments
    assert old.redis.role()[0] == b"master"
    wait_until(lambda: httpx.get(f"http://127.0.0.1:{port}/task/{receipt.run}").is_success)
    assert "Traceback" not in worker.log
