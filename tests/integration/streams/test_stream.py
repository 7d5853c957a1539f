"""Consumer groups, and what they mean for retention."""

import contextlib
import json
import subprocess
import sys

import pytest

from tam_pipeline import Client, Conflict, InvalidInput, NotFound
from tam_pipeline.streams import service as service_module
from tam_pipeline.streams.store import consumer as consumer_module
from tam_pipeline.streams.store import groups as groups_module
from tam_pipeline.streams.store import upgrade as upgrade_module
from tests.support.commands import invoke
from tests.support.pools import ManualPool
from tests.support.processes import ROOT, wait_until
from tests.support.proxy import LossyProxy
from tests.support.rounds import drain, large_round, small_round


def finish(deployment, round_ids):
    deployment.client.submit_many(map(small_round, round_ids))
    drain(deployment.ledger.rounds.leases)


def take(client, group, count, **options):
    return "".join(entry.id for entry in client.consume(group, count=count, **options))


def member(deployment, group="g", **options):
    return deployment.client._service.stream.consumer(group, **options)


def ids(entries):
    return "".join(entry.fields["id"] for entry in entries)


def expire_all(deployment):
    """Expire with the shortest retention, once the stream's clock has moved on."""
    redis = deployment.redis
    latest = redis.xinfo_stream(f"{deployment.prefix}:results")["last-generated-id"]
    wait_until(lambda: redis.time() > divmod((int(latest.split(b"-")[0]) + 2) * 1000, 10**6))
    while deployment.ledger.rounds.leases.expire(1e-6):
        pass


def stored(deployment):
    keys = deployment.redis.keys(f"{deployment.prefix}:round:*")
    return "".join(sorted(name.decode().rpartition(":")[2] for name in keys))


def test_each_group_gets_every_ending_with_its_result(deployment):
    client = deployment.client
    client.submit(small_round("x"))
    client.cancel("x")
    finish(deployment, "a")
    cancelled, done = client.consume("billing", count=2)
    assert (cancelled.state, cancelled.result) == ("cancelled", None)
    assert cancelled.error == "cancelled on request"
    assert (done.run, done.error, done.result) == (client.status("a").run, None, client.result("a"))
    assert take(client, "mail", 2) == "xa"
    assert [(group.lag, group.pending) for group in client.groups()] == [(0, 0), (0, 0)]


def test_a_group_from_now_skips_the_past_and_knows_its_lag(deployment):
    finish(deployment, "ab")
    assert member(deployment, "late", start="now").read(10) == []
    finish(deployment, "cde")
    assert deployment.client.groups()[0].lag == 3
    assert take(deployment.client, "late", 3) == "cde"


def test_an_entry_whose_handling_failed_comes_again_at_once(deployment):
    finish(deployment, "abc")
    with contextlib.closing(deployment.client.consume("g")) as entries:
        assert (next(entries).id, next(entries).id) == ("a", "b")
    assert take(deployment.client, "g", 2, takeover=3600) == "bc"


def test_a_break_deep_in_a_batch_brings_back_that_entry_and_none_before_it(deployment):
    finish(deployment, names := [f"r{i}" for i in range(300)])
    for entry in deployment.client.consume("g"):
        if entry.id == "r170":
            break
    assert take(deployment.client, "g", 130, takeover=3600) == "".join(names[170:])


def test_a_program_that_raises_and_never_closes_its_loop_has_acknowledged_the_rest(deployment):
    finish(deployment, "abcd")
    program = (
        "import ctypes, tam_pipeline\n"
        "entries = tam_pipeline.Client().consume('g')\n"
        "ctypes.pythonapi.Py_IncRef(ctypes.py_object(entries))\n"  # so it is never finalized
        "for entry in entries: assert entry.id != 'c'"
    )
    ended = subprocess.run([sys.executable, "-c", program], env=deployment.env(), stderr=-1)
    assert b"AssertionError" in ended.stderr
    assert take(deployment.client, "g", 2, takeover=0.001) == "cd"


def test_a_killed_consumers_entries_go_to_another_member(deployment):
    finish(deployment, "abc")
    program = (
        "import os, tam_pipeline\n"
        "for entry in tam_pipeline.Client().consume('g'): os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", program], env=deployment.env()).returncode == -9
    assert take(deployment.client, "g", 3, takeover=0.001) == "abc"


def test_a_dead_consumers_entries_are_taken_over_from_behind_many_live_ones(deployment):
    finish(deployment, [*(f"r{i}" for i in range(600)), "a", "b"])
    assert len(member(deployment).read(600)) == 600
    (a, _) = member(deployment).read(2)
    key = f"{deployment.prefix}:results"
    held = deployment.redis.xpending_range(key, "g", a.entry_id, "+", 2)
    assert member(deployment, takeover=3600).read(10) == []
    entry_ids = [entry["message_id"] for entry in held]
    deployment.redis.xclaim(key, "g", held[0]["consumer"], 0, entry_ids, idle=3600_000)
    assert take(deployment.client, "g", 2, takeover=3600) == "ab"


def test_what_was_read_ahead_is_kept_alive_and_dropped_once_another_has_it(deployment):
    finish(deployment, "ab")
    slow, key = member(deployment, takeover=0.001), f"{deployment.prefix}:results"
    a, b = slow.read(2)
    name = deployment.redis.xpending(key, "g")["consumers"][0]["name"]
    deployment.redis.xclaim(key, "g", name, 0, [a.entry_id, b.entry_id], idle=3600_000)
    assert ids(member(deployment, takeover=3600).read(1)) == "a"
    wait_until(lambda: not slow.still_holds(a))
    assert slow.still_holds(b)
    assert member(deployment, takeover=3600).read(1) == []


def test_a_batch_whose_reply_is_lost_comes_again_and_only_once(deployment):
    finish(deployment, "abc")
    with contextlib.closing(LossyProxy(deployment.server.port)) as proxy:
        with Client(proxy.url, prefix=deployment.prefix) as client:
            consumer = client._service.stream.consumer("g")
            assert ids(consumer.read(1)) == "a"
            proxy.should_drop = lambda request: b"EVALSHA" in request and not proxy.dropped
            assert (ids(consumer.read(5)), ids(consumer.read(5))) == ("bc", "")
        assert proxy.dropped == 1


def test_a_read_is_bounded_in_bytes_and_a_large_result_comes_whole(deployment, monkeypatch):
    finish(deployment, "ab")
    deployment.client.submit(large_round("L", 12_000))
    finish(deployment, "c")
    monkeypatch.setattr(consumer_module, "_READ_BYTES", 2**20)
    consumer = member(deployment)
    batches = [consumer.read(10) for _ in range(3)]
    assert list(map(ids, batches)) == ["ab", "L", "c"]
    assert batches[1][0].result == deployment.redis.get(f"{deployment.prefix}:result:L")
    assert [entry.result for entry in member(deployment, "h", results=False).read(9)] == [None] * 4


def test_a_postponed_entry_waits_in_redis_and_holds_up_no_other(deployment):
    finish(deployment, "abc")
    first, second = member(deployment), member(deployment, takeover=0.001)
    a, b = first.read(2)
    first.postpone(a, 3600), first.postpone(b, 0)
    entries = sorted(second.read(10))
    assert [(entry.fields["id"], entry.failures) for entry in entries] == [("b", 1), ("c", 0)]
    second.postpone(entries[0], 0), second.acknowledge(entries[1:]), second.leave()
    (again,) = first.read(10)
    assert (again.failures, again.result) == (2, b.result)
    assert again.failing_seconds > entries[0].failing_seconds
    first.acknowledge([again]), first.leave()
    assert [(group.pending, group.consumers) for group in deployment.client.groups()] == [(1, 0)]
    expire_all(deployment)
    assert stored(deployment) == "abc"


def test_a_parked_entry_outlives_its_round_and_is_redelivered_to_its_group_alone(deployment):
    client = deployment.client
    finish(deployment, "abc")
    for entry in client.consume("g", count=3):
        if entry.id == "b":
            client.park("g", poison := entry, "no such\naccount")
    with pytest.raises(NotFound, match="does not hold entry"):
        client.park("g", entry)
    assert take(client, "other", 3) == "abc"
    expire_all(deployment)
    assert stored(deployment) == ""
    assert [(group.pending, group.parked) for group in client.groups()] == [(0, 1), (0, 0)]
    shown = json.loads(deployment.tam("groups", "--parked", "g").stdout)
    assert (shown["id"], shown["reason"]) == ("b", "no such\naccount")

    assert "again: 1" in deployment.tam("groups", "--redeliver", "g").stderr
    assert [(group.pending, group.parked) for group in client.groups()] == [(1, 0), (0, 0)]
    assert member(deployment, "other").read(1) == []
    assert next(client.consume("g")) == poison  # which is not acknowledged
    assert list(client.consume("g", count=1)) == [poison]
    assert deployment.redis.keys(f"{deployment.prefix}:[pd][au][re]*") == []


def park_all(client, group, count, **options):
    for entry in client.consume(group, count=count, **options):
        client.park(group, entry, f"no account for {entry.id}")


def test_parked_copies_never_expire_and_go_with_their_group(deployment):
    client, redis = deployment.client, deployment.redis
    finish(deployment, "a")
    deployment.ledger.rounds.leases.expire(3600)
    park_all(client, "g", 1)
    copies = redis.keys(f"{deployment.prefix}:parked*")
    assert [redis.ttl(key) for key in copies] == [-1] * 4
    (warning,) = (each for each in client.health().warnings if each.code == "entries_parked")
    assert "has parked 1 entry (last error: no account for a)" in warning.message
    assert client.redeliver("g") == 1
    assert "entries_parked" not in [each.code for each in client.health().warnings]
    client.delete_group("g")
    assert not redis.exists(*copies, f"{deployment.prefix}:due:results:g")


def test_parked_entries_are_discarded_or_redelivered_singly_or_all_at_once(deployment, monkeypatch):
    monkeypatch.setattr(groups_module, "_BATCH_ENTRIES", 2)
    monkeypatch.setattr(service_module, "_PAGE_ENTRIES", 2)
    client = deployment.client
    finish(deployment, "abcdefg")
    park_all(client, "g", 7), park_all(client, "other", 1)
    a, b, *rest = client.parked("g")
    assert [entry.id for entry in (a, b, *rest)] == list("abcdefg")
    assert [client.discard("g", a) for _ in range(2)] == [1, 0]
    assert (client.redeliver("g", b), client.discard("g", b)) == (1, 0)
    assert client.parked("g") == rest
    assert client.discard("g") == 5
    assert ids(member(deployment).read(10)) == "b"
    assert [entry.id for entry in client.parked("other")] == ["a"]
    assert len(deployment.redis.keys(f"{deployment.prefix}:parked*")) == 8  # of those two
    with pytest.raises(InvalidInput, match="not a parked entry"):
        client.discard("g", "")


def test_the_migration_keeps_what_was_parked_with_an_expiry(deployment, monkeypatch):
    monkeypatch.setattr(upgrade_module, "_ENTRIES", 2)
    redis, prefix = deployment.redis, deployment.prefix
    finish(deployment, "abcde")
    park_all(deployment.client, "g", 5)
    index, expiry = f"{prefix}:parked:results:g", (redis.time()[0] + 3600) * 10**6
    for number, entry in enumerate(deployment.client.parked("g")):  # as format 2 has them
        redis.zadd(index, {entry.entry_id: expiry + number})
        redis.zadd(f"{prefix}:parked-of:{entry.id}", {f"results:g:{entry.entry_id}": expiry})
        if entry.id == "b":  # it has expired
            redis.delete(f"{prefix}:parked-of:b", *redis.keys(f"{prefix}:parked-*{entry.entry_id}"))
    for key in redis.keys(f"{prefix}:parked*"):
        redis.expire(key, 3600)
    redis.delete(f"{prefix}:formats"), redis.sadd(f"{prefix}:formats", 2)

    with Client(deployment.server.url, prefix=prefix) as client:
        assert client.groups()[0].parked == 4
        assert [redis.ttl(key) for key in redis.keys(f"{prefix}:parked*")] == [-1] * 13
        finish(deployment, "f")
        park_all(client, "g", 1)
        client.purge("c")
        assert [entry.id for entry in client.parked("g")] == list("adef")
        assert client.redeliver("g") == 4
        assert all(entry.result for entry in client.consume("g", count=4))
    assert redis.keys(f"{prefix}:parked*") == []


def test_the_command_discards_an_entry_only_of_the_stream_that_is_meant(deployment):
    def groups(*flags):
        return invoke("groups", *flags, settings=deployment.settings)

    pool = ManualPool(deployment)
    pool.add_worker({"id": "ada"}), pool.add_task({"id": "t", "preferences": "*"})
    (offer,) = pool.offers()
    finish(deployment, "a")
    park_all(deployment.client, "g", 1), park_all(deployment.client, "g", 1, stream="assignments")
    ending, change = groups("--parked", "g").records
    assert [(each["id"], each["pool"]) for each in (ending, change)] == [
        ("a", None),
        (offer.id, "labels"),
    ]
    one = ("--discard", "g", "--entry", change["entry_id"])
    assert "name the entry's stream" in groups(*one).err
    assert "is not an entry's id" in groups(*one[:3], "", "--stream", "results").err
    assert "with --redeliver or --discard" in groups("--delete", *one[1:]).err
    assert "discarded: 1." in groups(*one, "--stream", "assignments").err
    assert groups("--parked", "g").records == [ending]


@pytest.mark.parametrize("unread", [1, 150])
def test_the_lag_is_right_after_redis_restarts(new_server, deploy, unread):
    deployment = deploy(server := new_server(appendonly="yes").start())
    client = deployment.client

    def add(count):
        for _ in range(count):
            deployment.redis.xadd("tam:results", {"id": "a", "run": "r", "state": "", "error": ""})

    def lags():
        return {group.name: group.lag for group in client.groups()}

    add(20)
    take(client, "ours", 20)
    deployment.redis.xgroup_create("tam:results", "direct", "0", entries_read=0)
    deployment.redis.xreadgroup("direct", "me", {"tam:results": ">"})
    add(unread)
    server.kill(), server.start()
    assert lags()["ours"] == unread
    if unread == 1:
        assert lags()["direct"] == 1
    member(deployment, "direct").read(1000)  # which reaches the end, and mends Redis's count
    add(200)
    assert lags() == {"ours": unread + 200, "direct": 200}


def test_a_member_counts_while_it_reads_and_not_once_it_is_silent(deployment, monkeypatch):
    monkeypatch.setattr(consumer_module, "_SENDERS_SILENCE_MS", 300)
    dead, idle = (member(deployment, receiver="r") for _ in range(2))
    dead.read(1), member(deployment).read(1)  # the latter may be busy for its whole takeover

    def consumers():
        idle.read(1)
        return deployment.client.groups()[0].consumers

    wait_until(lambda: consumers() == 2)
    wait_until(lambda: dead.read(1) or consumers() == 3)


def test_a_purge_erases_a_round_with_its_copies_and_its_id_is_free_again(deployment):
    client = deployment.client
    finish(deployment, "ab")
    for group in ("g", "h:1"):
        for entry in client.consume(group, count=1):
            client.park(group, entry)
    client.redeliver("h:1")
    client.purge("a")
    assert [
        key for key in deployment.redis.keys(f"{deployment.prefix}:*") if b"parked" in key
    ] == []
    for look in (client.status, client.purge):
        with pytest.raises(NotFound):
            look("a")
    again = client.submit(small_round("a", priority="last"))
    with pytest.raises(Conflict, match="is queued: cancel it"):
        client.purge("a")
    drain(deployment.ledger.rounds.leases)
    for group in ("g", "h:1", "late"):
        b, a = client.consume(group, count=2)
        assert (b.id, a.run) == ("b", again.run)
    expire_all(deployment)
    assert not deployment.redis.exists(f"{deployment.prefix}:purged-runs")


def test_the_archives_group_and_stream_are_not_for_users(deployment):
    with pytest.raises(InvalidInput, match="belongs to `tam archive`"):
        next(deployment.client.consume("tam-archive"))
    with pytest.raises(InvalidInput, match="no stream 'pool-rounds'"):
        member(deployment, stream="pool-rounds")
    assert member(deployment, "tam-archive", stream="pool-rounds", reserved=True).read(1) == []


def test_a_consumer_stops_when_its_group_is_deleted(deployment):
    finish(deployment, "a")
    entries = deployment.client.consume("g")
    next(entries)
    deployment.client.delete_group("g")
    with pytest.raises(NotFound, match="was deleted"):
        next(entries)
    with pytest.raises(NotFound, match="no consumer group 'g'"):
        deployment.client.delete_group("g")
    with pytest.raises(InvalidInput, match="the group is ''"):
        next(deployment.client.consume(""))


def test_only_rounds_that_have_ended_expire_and_they_leave_nothing(deployment):
    client = deployment.client
    client.open_round({"id": "c", "workers": [{"id": "w"}]})
    for name in "tu":
        client.add("c", {"id": name, "preferences": "*"})
    client.withdraw("c", "u")
    client.close_round("c")
    finish(deployment, [f"many-{i}" for i in range(600)])
    client.open_round({"id": "o", "workers": []})
    client.submit_many(map(small_round, "qrx"))
    client.cancel("r"), client.retry("r"), client.cancel("x")

    assert not deployment.ledger.rounds.leases.expire(3600)
    assert client.health().rounds["done"] == 601
    expire_all(deployment)
    assert stored(deployment) == "oqr"

    client.cancel("o")
    drain(deployment.ledger.rounds.leases)
    expire_all(deployment)
    kinds = {name.split(b":")[1] for name in deployment.redis.keys(f"{deployment.prefix}:*")}
    assert kinds == {b"results", b"stats", b"formats", b"pace", b"celery", b"unreported"}
    assert deployment.stream() == []
    assert not client.submit(small_round("q", priority="last")).duplicate


def test_what_a_group_has_not_acknowledged_is_kept_and_the_group_is_named(deployment):
    client = deployment.client
    finish(deployment, "abcd")
    assert take(client, "quick", 4) + take(client, "slow", 1) == "abcda"
    finish(deployment, "e")
    expire_all(deployment)
    assert stored(deployment) == "bcde"
    assert take(client, "slow", 4) == "bcde"
    expire_all(deployment)
    assert stored(deployment) == "e"  # which "quick" has not read

    health = client.health()
    assert health.groups_holding_back == ["quick"]
    assert [group.lag for group in health.groups] == [1, 0]
    assert any("'quick' holds back" in warning.message for warning in health.warnings)
    client.delete_group("quick")
    expire_all(deployment)
    assert stored(deployment) == ""


def test_the_manuals_consumer_needs_nothing_but_redis_cli(new_server, deploy):
    deployment = deploy(server := new_server().start())
    finish(deployment, "a")
    manual = (ROOT / "docs/how-to/consume-results.md").read_text()
    script = manual.split("```sh\n")[1].partition("```")[0]
    run = subprocess.run(
        ["bash", "-euc", script], env=deployment.env(), capture_output=True, check=True
    )
    assert server.redis.get("tam:result:a") in run.stdout
    assert [(group.lag, group.pending) for group in deployment.client.groups()] == [(0, 0)]
