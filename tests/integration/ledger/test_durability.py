"""A server that may lose work gets none that is new, and still finishes what it has."""

import pytest

from tam_pipeline import Unavailable
from tam_pipeline.rounds.store.submissions import prepare
from tam_pipeline.settings import read_settings
from tam_pipeline.stores import Ledger
from tam_pipeline.validation.validate import check_round
from tests.support.pools import ManualPool
from tests.support.processes import wait_until
from tests.support.rounds import drain, large_round, small_round

RISKS = [
    ("no_persistence", "appendonly", "no", "yes"),
    ("eviction", "maxmemory-policy", "volatile-lru", "noeviction"),
]


def refusal_of(call):
    try:
        call()
    except Unavailable as refusal:
        return str(refusal)
    return None


@pytest.mark.parametrize(("code", "setting", "unsafe", "safe"), RISKS)
def test_only_new_work_is_refused_once_a_setting_changes(
    new_server, deploy, code, setting, unsafe, safe
):
    deployment = deploy(server := new_server().start())
    client, pool = deployment.client, ManualPool(deployment)
    client.submit_many(map(small_round, ["accepted", "unwanted"]))
    client.open_round({"id": "open", "workers": [{"id": "w"}]})
    pool.add_worker({"id": "ada"})
    pool.add_task({"id": "t", "preferences": "*"})

    server.redis.config_set(setting, unsafe)
    refusal = wait_until(lambda: refusal_of(lambda: client.submit(small_round("accepted"))))
    assert f"set {setting} to {safe}" in refusal
    assert f"TAM_IGNORE_WARNINGS={code}" in refusal
    for new_work in (
        lambda: client.submit(large_round("large")),
        lambda: client.submit_many([small_round("one-of-many")]),
        lambda: client.open_round({"id": "another", "workers": [{"id": "w"}]}),
        lambda: client.add("open", {"id": "t", "preferences": "*"}),
        client.pool("another").create,
        lambda: pool.add_worker({"id": "bo"}),
        lambda: pool.add_task({"id": "u", "preferences": "*"}),
    ):
        assert refusal_of(new_work) == refusal
    assert server.redis.keys("tam:upload:*") == []

    client.cancel("unwanted")
    drain(deployment.ledger.rounds.leases)
    assert client.result("accepted", 0).assignments
    assert [entry.id for entry in client.consume("g", count=2)] == ["unwanted", "accepted"]
    (offer,) = pool.offers()
    assert pool.complete(offer).state == "completed"
    assert pool.update(paused=True).terms.paused

    server.redis.config_set(setting, safe)
    assert client.submit(small_round("mended")).state == "queued"


def test_an_operator_accepts_each_risk_by_its_code(new_server, deploy, monkeypatch):
    server = new_server(appendonly="no", maxmemory_policy="allkeys-lru").start()
    monkeypatch.setenv("TAM_IGNORE_WARNINGS", "no_persistence")
    with pytest.raises(Unavailable, match="TAM_IGNORE_WARNINGS=eviction"):
        deploy(server).client.submit(small_round("r"))
    assert not server.redis.exists("tam:round:r")
    monkeypatch.setenv("TAM_IGNORE_WARNINGS", "no_persistence,eviction")
    assert deploy(server).client.submit(small_round("r")).state == "queued"


def test_a_replica_stands_in_for_the_file_once_it_has_the_round(new_server, deploy):
    primary = new_server(appendonly="no", repl_diskless_sync_delay=0).start()
    replica = new_server(appendonly="no", replicaof=f"127.0.0.1 {primary.port}").start()
    wait_until(lambda: primary.redis.info()["connected_slaves"])
    deploy(primary).client.submit(small_round("copied"))
    assert replica.redis.exists("tam:round:copied")

    with Ledger(read_settings(primary.url), retry_seconds=0) as ledger:

        def submit():
            ledger.rounds.submissions.submit(prepare(check_round(small_round("alone"))))

        replica.process.freeze()
        assert "reached 0 of the 1 replicas" in refusal_of(submit)
        replica.kill()
        assert "has no append-only file" in refusal_of(submit)
