"""Failovers and missing replicas, with real Sentinels and the pipeline's default settings."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from tam_pipeline import NotReady, Unavailable
from tam_pipeline.rounds.store.submissions import prepare
from tam_pipeline.settings import read_settings
from tam_pipeline.stores import Ledger
from tam_pipeline.validation.validate import check_round
from tests.support.processes import wait_until
from tests.support.rounds import small_round, solved


@pytest.mark.parametrize(("replicas", "sentinels", "listed"), [(1, 1, 1), (2, 3, 3), (1, 2, 1)])
def test_a_planned_failover_loses_no_receipt(replica_set, deploy, replicas, sentinels, listed):
    servers = replica_set(replicas=replicas, sentinels=sentinels)
    hosts = ",".join(servers.hosts.split(",")[:listed])  # the last one leads the failover
    client, old = deploy(servers, url=f"redis+sentinel://{hosts}/main").client, servers.primary
    client.open_round({"id": "open", "workers": [{"id": "w"}]})
    rounds, requests, enough = [], [], []

    def produce():
        while not enough:
            name = f"r{len(rounds)}"
            rounds.append(client.submit(small_round(name)))
            requests.append(client.add("open", {"id": name, "preferences": "*"}))

    with ThreadPoolExecutor() as threads:
        producer = threads.submit(produce)
        try:
            wait_until(lambda: len(rounds) > 20)
            servers.fail_over()
            count = len(rounds)
            wait_until(lambda: len(rounds) > count + 20 or producer.done())
        finally:
            enough.append(True)
        producer.result()

    assert old.redis.info("replication")["role"] == "master"  # it would still have taken them
    stored = [servers.redis.hget(f"tam:round:{receipt.id}", "run") for receipt in rounds]
    assert stored == [receipt.run.encode() for receipt in rounds]
    assert servers.redis.hget("tam:round:open", "tasks") == b"%d" % len(requests)


def test_nobody_sees_a_result_that_only_the_old_primary_has(replica_set, deploy, monkeypatch):
    servers = replica_set()
    deployment, old = deploy(servers), servers.primary
    deployment.client.submit(small_round("r"))
    consumer = deployment.client._service.stream.consumer("g")
    assert consumer.read(1) == []
    waiter = deploy(servers).client
    waiter.status("r")
    leases = deployment.ledger.rounds.leases
    work = solved(leases, leases.claim("lease", "the test"))
    servers.settle()
    monkeypatch.setattr("tam_pipeline.ledger.sentinels._FRESH_SECONDS", 3600)  # both hear late

    servers.fail_over()
    with Ledger(read_settings(old.url)) as unaware:
        unaware.rounds.leases.commit("lease", work)
    assert old.redis.xlen("tam:results") == 1
    with pytest.raises(NotReady):
        waiter.result("r", 0)
    assert consumer.read(1) == []

    leases.commit("lease", work)
    ((entry_id, _),) = servers.redis.xrange("tam:results")
    assert [entry.entry_id for entry in consumer.read(1, wait=60)] == [entry_id.decode()]


def test_a_primary_takes_rounds_while_a_replica_or_the_sentinel_is_down(replica_set, deploy):
    servers = replica_set()
    client, primary, (replica,) = deploy(servers).client, servers.primary, servers.replicas
    (sentinel,) = servers.sentinels
    client.submit(small_round("whole"))

    sentinel.kill()
    client.submit(small_round("no-sentinel"))
    sentinel.start()
    servers.settle()

    replica.process.freeze()
    client.submit(small_round("frozen"))
    replica.kill()
    client.submit(small_round("killed"))
    assert primary.redis.zcard("tam:state:queued") == 4


def test_tam_min_replicas_refuses_a_receipt_but_not_a_read(replica_set):
    servers = replica_set()
    settings = read_settings(servers.url)
    servers.replicas[0].kill()
    with Ledger(replace(settings, min_replicas=1), retry_seconds=0) as ledger:
        with pytest.raises(Unavailable, match="0 of the 1 replicas that TAM_MIN_REPLICAS"):
            ledger.rounds.submissions.submit(prepare(check_round(small_round("r"))))
        wait_until(
            lambda: "disconnected" in repr(servers.sentinels[0].redis.sentinel_slaves("main"))
        )
        with pytest.raises(NotReady):
            ledger.rounds.queries.result("r")
