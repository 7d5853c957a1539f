"""Every script that writes is run twice, because its first reply is lost, and nobody can tell.

A new script needs a step in its feature's scenario, or a new function in SCENARIOS.
"""

import contextlib
import hashlib
import re
from collections import Counter

import pytest

from tam_pipeline import NotFound
from tam_pipeline.health.records import HealthWarning
from tam_pipeline.ledger import scripts
from tests.releases.snapshots import restore_snapshot
from tests.support.pools import ManualPool
from tests.support.processes import wait_until
from tests.support.proxy import LossyProxy
from tests.support.rounds import drain, large_round, small_round, solved


def ids(claims):
    return "".join(claim.id for claim in claims)


def endings(deployment):
    return [(entry["id"], entry["state"]) for entry in deployment.stream()]


def whole_rounds(deployment):
    client, leases = deployment.client, deployment.ledger.rounds.leases
    deployment.ledger.ping()
    receipts = client.submit_many([small_round("a"), large_round("L", 13_000)])
    assert not any(receipt.duplicate for receipt in receipts)
    assert client.cancel("a").state == "cancelled"
    assert client.retry("a").state == "queued"
    drain(leases)
    assert endings(deployment) == [("a", "cancelled"), ("L", "done"), ("a", "done")]
    assert len(client.result("L").assignments) == 13_000
    client.purge("a")
    wait_until(lambda: leases.expire(0) or not list(client.rounds()))


def lost_attempts(deployment):
    client, leases = deployment.client, deployment.ledger.rounds.leases
    client.submit_many(map(small_round, "abc"))
    assert ids(leases.claim("t", "w")) == "abc"
    leases.release("t")
    assert ids(leases.claim("u", "w")) == "abc"
    leases.fail("u", "c", "it is wrong")
    leases.fail_attempt("u", "a", "it broke")

    assert ids(leases.claim("v", "w")) == "a"
    deployment.redis.zadd(f"{deployment.prefix}:leases", {"v": 1})
    leases.reap(take_over=True)
    assert client.status("a").attempts == 2
    assert leases.renew("w", 1, {"v": "a"}) == ["v"]  # which refunds that attempt
    assert leases.commit("x", solved(leases, leases.claim("x", "w"))) == ({"a"}, 1)
    assert [client.status(name).attempts for name in "abc"] == [2, 0, 1]
    assert endings(deployment) == [("c", "failed"), ("a", "done")]
    totals = deployment.ledger.monitor.totals()
    assert (totals.accepted, totals.done, totals.failed, totals.requeued) == (3, 1, 1, 2)


def open_rounds(deployment):
    client = deployment.client
    client.open_round({"id": "o", "workers": [{"id": "w"}]}, max_tasks=2)
    added = [client.add("o", {"id": "gone", "preferences": "*"})]
    client.withdraw("o", "gone")
    added += [client.add("o", {"id": name, "preferences": "*"}) for name in ("x", "closing")]
    assert [(r.position, r.duplicate) for r in added] == [(1, False), (2, False), (3, False)]
    client.open_round({"id": "p", "workers": [{"id": "w"}]})
    assert client.close_round("p").state == "queued"
    drain(deployment.ledger.rounds.leases)
    assert endings(deployment) == [("o", "done"), ("p", "done")]


def consumer_groups(deployment):
    client, streams = deployment.client, deployment.client._service.stream
    client.submit_many(map(small_round, "abc"))
    drain(deployment.ledger.rounds.leases)
    member = streams.consumer("g", takeover=0.2)
    a, b, c = member.read(3)
    streams.acknowledge("g", "results", [a.entry_id])
    member.postpone(b, 0)
    member.park(c, "not now")
    (again,) = member.read(3, wait=60)  # after the takeover, if the first reply had it
    assert (again.entry_id, again.failures) == (b.entry_id, 1)
    member.pause(3600)
    member.leave()
    assert client.groups()[0].parked == 1
    assert client.groups()[0].paused_until
    client.redeliver("g")
    assert sorted(entry.id for entry in client.consume("g", count=2, takeover=0.2)) == ["b", "c"]
    assert [(group.pending, group.parked) for group in client.groups()] == [(0, 0)]
    client.delete_group("g")
    assert client.groups() == []


def archive(deployment):
    archiving = deployment.ledger.archiving
    archiving.hold()
    deployment.client.cancel(deployment.client.submit(small_round("a")).id)
    deployment.client.purge("a")
    (tombstone,) = archiving.tombstones()
    archiving.remove_tombstone(*tombstone)
    assert archiving.tombstones() == []

    assert archiving.exchange_marks("first", "here", 0, 1, True) == "ok"
    assert archiving.exchange_marks("first", "here", 1, 2, False) == "ok"
    assert archiving.bound()[:5] == ("first", "here", 1, 2, None)
    archiving.move("second", "there")
    assert archiving.bound()[:5] == ("second", "there", 0, 0, None)
    deployment.ledger.monitor.report(warning := HealthWarning("archiver_fault", "held up"), 600)
    assert warning in deployment.client.health().warnings


def pools(deployment):
    pool = ManualPool(deployment)

    def offers(number):
        """A claim whose reply was lost keeps the pool until its lease ends."""
        return wait_until(lambda: len(found := pool.offers()) == number and found)

    pool.add_worker({"id": "ada", "capacity": 3})
    assert not pool.add_task({"id": "cats", "count": 3, "preferences": "*"}).duplicate
    first, second, _ = offers(3)
    assert pool.complete(pool.accept(first)).state == "completed"
    assert pool.decline(second).state == "declined"
    assert len(offers(1)) == 1
    pool.remove_worker("ada")
    pool.withdraw("cats")
    states = [entry.state for entry in next(pool.new_entries())]
    assert states == [*["offered"] * 3, "accepted", "completed", "declined", "cancelled"]

    pool.run_timers(retention=0, early=True)
    pool.delete()
    pool.run_timers()
    with pytest.raises(NotFound):
        pool.status()
    assert pool.keys() == []


def review(deployment):
    pool = ManualPool(deployment, accept_within=60)
    pool.add_worker({"id": "ada", "capacity": 3})
    pool.add_task({"id": "cats", "count": 3, "preferences": "*"})
    good, bad, slow = wait_until(pool.offers)
    assert pool.approve(pool.complete(good, "tabby")).answer == "tabby"
    assert pool.reject(pool.complete(bad), "a dog").reason == "a dog"
    pool.cancel(pool.extend(slow, 600))
    pool.update(paused=True)
    pool.update_task("cats", overlap=2)
    assert pool.update_item("cats", 1, overlap=3).places.unfilled == 6
    assert pool.update_worker("ada", attributes={"a": 1}).record.completed == 2
    assert [entry.state for entry in next(pool.new_entries())][3:] == [
        *("completed", "approved", "completed", "rejected", "offered", "cancelled")
    ]
    pool.update(paused=False)  # she is barred from every item, so the claim leads to no round
    wait_until(lambda: pool.run_round() or not pool.status().round_due)


def long_steps(deployment):
    pool = ManualPool(deployment)
    pool.add_worker({"id": "ada", "capacity": 600})
    pool.add_task({"id": "cats", "count": 600, "preferences": "*"})
    wait_until(lambda: pool.run_round() or pool.worker("ada").load == 600)
    pool.remove_worker("ada")
    states = Counter(entry.state for entry in next(pool.new_entries()))
    assert states == {"offered": 600, "cancelled": 600}


def migration(deployment):
    rounds = deployment.client.health().rounds
    assert len(list(deployment.client.rounds())) == sum(rounds.values()) == 7


def migration_of_a_pool(deployment):
    assert deployment.client.pool("labels").worker("ada").record.completed == 7


SNAPSHOT_OF = {migration: "format-1", migration_of_a_pool: "format-2-pool"}
SCENARIOS = [
    whole_rounds,
    lost_attempts,
    open_rounds,
    consumer_groups,
    archive,
    pools,
    review,
    long_steps,
    *SNAPSHOT_OF,
]


def test_every_script_that_writes_is_safe_when_its_first_reply_is_lost(new_server, deploy):
    server = new_server().start()
    sources = {name: scripts.load(name).source for name in scripts.names()}
    names = {scripts.load(name).digest.encode(): name for name in sources}
    seen, dropped = set(), []

    def first_time(command):
        script = re.match(rb"\*\d+\r\n\$7\r\nEVALSHA\r\n\$40\r\n(\w+)", command)
        mark = hashlib.sha256(command[:300]).digest()
        if not script or mark in seen:
            return False
        seen.add(mark)
        dropped.append(names[script[1]])
        return True

    with contextlib.closing(LossyProxy(server.port)) as proxy:
        proxy.should_drop = first_time
        for scenario in SCENARIOS:
            prefix = scenario.__name__
            if scenario in SNAPSHOT_OF:
                restore_snapshot(server, SNAPSHOT_OF[scenario])
                prefix = "tam"
                seen.clear()
            for source in sources.values():
                server.redis.script_load(source)
            scenario(deploy(server, prefix=prefix, url=proxy.url))
    assert proxy.dropped == len(dropped)
    writers = {name for name, source in sources.items() if "no-writes" not in source.split()[1]}
    assert sorted(writers.difference(dropped)) == []
