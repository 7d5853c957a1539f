"""Consumer groups, and what they mean for retention."""

import contextlib
import subprocess

import pytest

from tam_pipeline import InvalidInput, NotFound
from tests.support.processes import ROOT, wait_until
from tests.support.rounds import drain, small_round


def finish(deployment, round_ids):
    deployment.client.submit_many(map(small_round, round_ids))
    drain(deployment.ledger.leases)


def take(client, group, count, **options):
    return "".join(entry.id for entry in client.consume(group, count=count, **options))


def expire_all(deployment):
    """Expire with the shortest retention, once the stream's clock has moved on."""
    redis = deployment.redis
    latest = redis.xinfo_stream(f"{deployment.prefix}:results")["last-generated-id"]
    wait_until(lambda: redis.time() > divmod((int(latest.split(b"-")[0]) + 2) * 1000, 10**6))
    while deployment.ledger.leases.expire(1e-6):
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
    consumer = deployment.ledger.stream.consumer("late", "now")
    assert consumer.next() is None
    finish(deployment, "cde")
    assert deployment.client.groups()[0].lag == 3
    assert take(deployment.client, "late", 3) == "cde"


def test_an_entry_whose_handling_failed_comes_again_at_once(deployment):
    finish(deployment, "abc")
    with contextlib.closing(deployment.client.consume("g")) as entries:
        assert (next(entries).id, next(entries).id) == ("a", "b")
    assert take(deployment.client, "g", 2, takeover=3600) == "bc"


def test_a_dead_consumers_entries_are_taken_over(deployment):
    finish(deployment, "ab")
    dead = deployment.ledger.stream.consumer("g")
    assert dead.next().id == "a"
    assert deployment.ledger.stream.consumer("g", takeover=3600).next() is None
    assert take(deployment.client, "g", 2, takeover=0.1) == "ab"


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

    assert not deployment.ledger.leases.expire(3600)
    assert client.health().rounds["done"] == 601
    expire_all(deployment)
    assert stored(deployment) == "oqr"

    client.cancel("o")
    drain(deployment.ledger.leases)
    expire_all(deployment)
    kinds = {name.split(b":")[1] for name in deployment.redis.keys(f"{deployment.prefix}:*")}
    assert kinds == {b"results", b"stats", b"formats", b"pace", b"celery", b"unreported"}
    assert deployment.stream() == []
    assert not client.submit(small_round("q", priority="last")).duplicate


def test_what_a_group_has_not_acknowledged_is_kept_and_the_group_is_named(deployment):
    client = deployment.client
    finish(deployment, "abcd")
    assert take(client, "quick", 4) + take(client, "slow", 1) == "abcda"  # b, c and d are pending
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
