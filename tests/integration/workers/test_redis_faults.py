"""Redis dies, is late, forgets, or fills up."""

import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tam_pipeline import InvalidInput, PartlyRefused, Receipt, RoundFailed, Unavailable
from tam_pipeline.readers.generate import generate_rounds
from tam_pipeline.rounds.service import prepare
from tam_pipeline.rounds.store.leases import LEASE_SECONDS
from tam_pipeline.service import Service
from tam_pipeline.settings import read_settings
from tam_pipeline.validation.validate import check_round
from tests.support.processes import free_port, wait_until
from tests.support.proxy import LossyProxy
from tests.support.rounds import assert_is_what_solve_gives, large_round, small_round

DURABLE = {"appendonly": "yes", "appendfsync": "always"}


@pytest.fixture
def background():
    threads = ThreadPoolExecutor()
    yield threads.submit
    threads.shutdown(wait=False)


def consumed(client, count):
    return [entry.id for entry in client.consume("group", count=count)]


def test_everyone_carries_on_when_redis_comes_late(new_server, deploy, background, caplog):
    deployment = deploy(server := new_server(**DURABLE).start())
    deployment.client.submit(small_round("r"))
    server.kill()
    newcomer = deploy(server).client
    waiter, consumer = background(newcomer.result, "r"), background(consumed, newcomer, 1)
    worker = deployment.start_celery_worker(wait=False)
    wait_until(lambda: "is unreachable" in worker.log and caplog.text.count("Still waiting") == 2)

    server.start()
    assert waiter.result(60).id == "r"
    assert consumer.result(60) == ["r"]


def test_everyone_carries_on_after_two_quick_restarts(new_server, deploy, background):
    deployment = deploy(server := new_server(**DURABLE).start())
    client = deployment.client
    worker = deployment.start_faulty_worker()
    client.submit_many(map(small_round, ["slow-1", "a"]))
    waiter, consumer = background(client.result, "a"), background(consumed, client, 3)
    wait_until(lambda: deployment.starts("slow-1") and client.groups())

    server.restart()
    server.restart()
    deployment.open_gate("slow-1")
    client.submit(small_round("b"))
    assert waiter.result(60).id == "a"
    assert consumer.result(60) == ["slow-1", "a", "b"]
    assert worker.alive
    assert "Traceback" not in worker.log


@pytest.mark.parametrize("outage", ["killed", "frozen"])
def test_an_outage_longer_than_a_lease_spends_no_attempt(new_server, deploy, outage):
    deployment = deploy(server := new_server(**DURABLE).start())
    holder = deployment.start_faulty_worker()
    deployment.client.submit(small_round("slow-1"))
    wait_until(lambda: deployment.starts("slow-1"))
    reaper = deployment.start_faulty_worker()

    holder.freeze()  # so that the other one is the first to find Redis back
    server.redis.zadd("tam:leases", {server.redis.zrange("tam:leases", 0, 0)[0]: 2**52})
    expire = "redis.call('ZADD', 'tam:leases', 1, redis.call('ZRANGE', 'tam:leases', 0, 0)[1])"
    if outage == "killed":
        server.kill()
        wait_until(lambda: "is unreachable" in reaper.log)
        time.sleep(LEASE_SECONDS / 2)  # a shorter gap does not count as an outage
        server.start()
    else:
        server.process.freeze()
        wait_until(lambda: "is unreachable" in reaper.log)
        time.sleep(LEASE_SECONDS / 2)
        server.process.signal_all(signal.SIGCONT)
    server.redis.eval(expire, 0)  # as a long outage would leave it
    wait_until(lambda: "Redis answers again" in reaper.log)
    for _ in range(2):  # it reaps between one sign of life and the next
        signs = server.redis.hgetall("tam:celery-workers")
        wait_until(lambda signs=signs: server.redis.hgetall("tam:celery-workers") != signs)
    holder.signal_all(signal.SIGCONT)

    deployment.open_gate("slow-1")
    deployment.client.result("slow-1")
    assert deployment.client.status("slow-1").attempts == 1
    assert len(deployment.starts("slow-1")) == 1


def test_flushed_scripts_and_a_purged_queue_lose_nothing(new_server, deploy):
    deployment = deploy(server := new_server().start())
    deployment.start_faulty_worker()
    deployment.client.submit(small_round("slow-1"))
    wait_until(lambda: deployment.starts("slow-1"))
    deployment.client.submit(small_round("a"))
    assert server.redis.delete("tam:celery:rounds")
    server.redis.script_flush()
    deployment.open_gate("slow-1")
    assert deployment.client.result("a", 60).id == "a"
    assert deployment.client.submit(small_round("b")).state == "queued"


def test_dropped_replies_lose_nothing_and_double_nothing(new_server, deploy, background, request):
    proxy = LossyProxy((server := new_server().start()).port)
    request.addfinalizer(proxy.close)
    deployment = deploy(server, url=proxy.url)
    client = deployment.client
    deployment.start_celery_worker(2)
    client.health()
    dice = random.Random(1)
    proxy.should_drop = lambda command: dice.random() < 0.1

    rounds = [small_round(f"r{i}") for i in range(150)]
    consumer = background(consumed, client, len(rounds))
    assert not any(client.submit(round_).duplicate for round_ in rounds)
    for round_ in rounds:
        assert_is_what_solve_gives(client.result(round_["id"], 60), round_)
    ids = sorted(round_["id"] for round_ in rounds)
    assert sorted(entry["id"] for entry in deployment.stream()) == ids
    assert sorted(consumer.result(60)) == ids
    assert proxy.dropped > 30


def test_a_failure_that_would_repeat_fails_its_round_at_once_and_no_other(new_server, deploy):
    deployment = deploy(server := new_server().start())
    client = deployment.client
    client.submit_many([large_round("large"), large_round("evicted"), small_round("after")])
    server.redis.delete(f"tam:input:{client.status('evicted').run}")
    server.redis.config_set("proto-max-bulk-len", "2mb", "client-query-buffer-limit", "1mb")
    with pytest.raises(InvalidInput, match=r"its input of .* raise Redis's proto-max-bulk-len"):
        client.submit(large_round("refused"))

    deployment.start_celery_worker()
    assert client.result("after", 60).assignments
    causes = {"large": "its result of .* proto-max-bulk-len", "evicted": "evicted or deleted"}
    for round_id, cause in causes.items():
        with pytest.raises(RoundFailed, match=cause):
            client.result(round_id, 0)
        assert client.status(round_id).attempts == 1
    assert server.redis.keys("tam:upload:*") == []


def refuse_writes(server, how, refused):
    if how == "read-only replica":  # of a port on which nothing listens
        server.redis.replicaof(*(("127.0.0.1", free_port()) if refused else ("NO", "ONE")))
    elif how == "min-replicas-to-write":
        server.redis.config_set(how, int(refused))
    elif refused:
        (server.folder / "dump.rdb").mkdir()  # so a snapshot cannot be moved into place
        server.redis.config_set("save", "3600 1")
        server.redis.bgsave()
        wait_until(lambda: server.redis.info()["rdb_last_bgsave_status"] == "err")
    else:
        server.redis.config_set("save", "")


def test_everyone_names_the_cause_when_redis_refuses_writes_and_backs_off(new_server, deploy):
    deployment = deploy(server := new_server().start())
    worker = deployment.start_celery_worker()
    impatient = Service(read_settings(server.url), retry_seconds=0)

    def counts():
        stats = server.redis.info("all")
        return stats["total_connections_received"], stats["cmdstat_evalsha"]["rejected_calls"]

    for number, how in enumerate(["read-only replica", "MISCONF", "min-replicas-to-write"], 1):
        refuse_writes(server, how, True)
        with pytest.raises(Unavailable, match=f"refuses writes, because .*{how}") as refusal:
            impatient.rounds.submit(prepare(check_round(small_round("r"))))
        assert "tam up" not in str(refusal.value)
        warning = impatient.health().warnings[0]
        assert (warning.code, warning.message) == ("writes_refused", str(refusal.value))
        wait_until(lambda how=how: how in worker.log)

        if how == "read-only replica":
            connections, refusals = counts()
            wait_until(lambda until=refusals + 5: counts()[1] >= until)
            opened, refused = counts()
            # Our threads connect again after each refusal, and Celery must add no storm to that.
            assert opened - connections <= 3 * (refused - refusals)
        refuse_writes(server, how, False)
        wait_until(lambda n=number: worker.log.count("Redis answers again") >= n)
        assert deployment.client.result(deployment.client.submit(small_round(None)).id, 60)
    impatient.close()
    assert "Traceback" not in worker.log


def test_near_maxmemory_new_rounds_are_refused_and_accepted_ones_finish(new_server, deploy):
    deployment = deploy(server := new_server(maxmemory=12 * 2**20).start())
    client = deployment.client
    rounds = generate_rounds("NN", rounds=1500, tasks=100, workers=100, preferences=3, seed="1")
    with pytest.raises(PartlyRefused, match="Redis is too full for new work") as refusal:
        client.submit_many(rounds)
    accepted = [outcome for outcome in refusal.value.outcomes if isinstance(outcome, Receipt)]
    assert len(accepted) > 300
    with pytest.raises(Unavailable, match="too full"):
        client.submit(large_round("large"))
    assert "memory" in [warning.code for warning in client.health().warnings]

    worker = deployment.start_celery_worker()
    wait_until(lambda: client.health().rounds["done"] == len(accepted))
    assert server.redis.info("memory")["used_memory"] < 12 * 2**20
    worker.terminate()


def test_past_maxmemory_a_celery_worker_still_starts_finishes_and_frees(new_server, deploy):
    deployment = deploy(server := new_server().start())
    client = deployment.client
    client.submit_many([small_round("a"), large_round("large")])
    consumer = client.consume("group", count=2)
    server.redis.config_set("maxmemory", 2**20)
    with pytest.raises(Unavailable, match="too full"):
        client.submit(small_round("b"))

    worker = deployment.start_celery_worker(TAM_RETENTION=2, wait=False)
    assert client.result("a").assignments
    assert [len(entry.result.assignments) > 0 for entry in consumer] == [True, True]
    wait_until(lambda: not server.redis.exists("tam:result:large"), "retention to free memory")
    assert "Traceback" not in worker.log


@pytest.mark.parametrize(
    ("options", "codes"),
    [
        (DURABLE, []),
        ({"appendonly": "yes"}, ["late_persistence"]),
        ({"maxmemory_policy": "allkeys-lru", "appendonly": "no"}, ["eviction", "no_persistence"]),
    ],
)
def test_health_warns_of_a_server_that_can_lose_rounds(new_server, deploy, options, codes):
    health = deploy(new_server(**options).start()).client.health()
    assert [warning.code for warning in health.warnings] == codes


def test_an_operator_can_silence_a_warning(new_server, deploy, monkeypatch):
    monkeypatch.setenv("TAM_IGNORE_WARNINGS", "no_persistence, late_persistence")
    health = deploy(new_server(maxmemory_policy="allkeys-lru").start()).client.health()
    assert [warning.code for warning in health.warnings] == ["eviction"]
