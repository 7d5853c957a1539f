"""Each transition of a claimed round, driven by hand."""

import pytest

from tam_pipeline import RoundFailed
from tam_pipeline.rounds.store.leases import LEASE_SECONDS, MAX_ATTEMPTS
from tests.support.processes import wait_until
from tests.support.rounds import drain, large_round, small_round, solved


@pytest.fixture
def leases(deployment):
    deployment.client.submit_many(map(small_round, "abc"))
    return deployment.ledger.rounds.leases


def ids(claims):
    return "".join(claim.id for claim in claims)


def expire_lease(deployment, token):
    deployment.redis.zadd(f"{deployment.prefix}:leases", {token: 1})


def test_a_large_round_goes_alone_and_in_its_turn(deployment, leases):
    deployment.client.submit_many([large_round("L"), small_round("d")])
    assert [ids(leases.claim(token, "w")) for token in "1234"] == ["abc", "L", "d", ""]


def test_a_holder_whose_lease_was_taken_over_changes_nothing(deployment, leases):
    late = solved(leases, leases.claim("old", "w"))
    expire_lease(deployment, "old")
    assert leases.reap(take_over=False)[0] == []
    assert leases.reap(take_over=True)[0] == ["a", "b", "c"]
    assert ids(leases.claim("new", "w")) == "a"

    assert leases.renew("w", 1, {"old": "a", "new": "a"}) == ["old"]
    assert leases.commit("old", late) == (set(), 2)
    assert leases.fail_attempt("old", "", "too late") == leases.release("old") == []
    assert deployment.stream() == []
    assert deployment.client.status("a").state == "running"


def test_a_lease_that_is_renewed_before_it_is_reaped_stands(deployment, leases):
    leases.claim("t", "w")
    expire_lease(deployment, "t")
    assert leases.renew("w", 1, {"t": "a"}) == []
    assert leases.reap(take_over=True)[0] == []


def test_a_holder_that_only_stalled_gets_the_attempt_back_once_and_a_longer_lease(
    deployment, leases
):
    leases.claim("old", "w")
    expire_lease(deployment, "old")
    leases.reap(take_over=True)
    assert [claim.attempt for claim in leases.claim("new", "w")] == [2]
    first_expiry = deployment.redis.zscore(f"{deployment.prefix}:leases", "new")

    leases.commit("old", [])
    leases.renew("w", 1, {"old": "a", "new": "a"})
    assert [deployment.client.status(name).attempts for name in "abc"] == [1, 0, 0]
    expiry = deployment.redis.zscore(f"{deployment.prefix}:leases", "new")
    assert expiry >= first_expiry + LEASE_SECONDS * 1e6


def test_a_round_cancelled_while_it_runs_gets_no_result(deployment, leases):
    work = solved(leases, leases.claim("t", "w"))
    deployment.client.cancel("b")
    assert leases.commit("t", work)[0] == {"a", "c"}
    assert not deployment.redis.exists(f"{deployment.prefix}:result:b")
    assert deployment.client.status("b").state == "cancelled"


def test_what_a_commit_leaves_out_goes_back_to_the_front_at_no_cost(deployment, leases):
    claims = leases.claim("t", "w")
    deployment.client.submit(small_round("d"))
    assert leases.commit("t", solved(leases, claims[:1])) == ({"a"}, 3)
    assert [(claim.id, claim.attempt) for claim in leases.claim("u", "w")] == [
        ("b", 1),
        ("c", 1),
        ("d", 1),
    ]


def test_a_round_fails_alone_when_its_attempts_are_spent(deployment, leases):
    batches = []
    for attempt in range(MAX_ATTEMPTS):
        batches.append(ids(leases.claim(f"t{attempt}", "w")))
        leases.fail_attempt(f"t{attempt}", "a", "it broke")
    assert batches == ["abc", "a", "a", "a"]
    with pytest.raises(RoundFailed, match=r"failed: it broke \(attempt 4, the last\)"):
        deployment.client.result("a")
    assert [ending.id for ending in leases.reap(take_over=False)[1]] == ["a"]
    drain(leases)
    totals = deployment.ledger.monitor.totals()
    assert (totals.accepted, totals.done, totals.failed, totals.requeued) == (3, 2, 1, 3)
    assert sum(totals.solves["tam-nn"].buckets) == 2
    assert deployment.redis.hget(f"{deployment.prefix}:stats", "reserved") == b"0"


def test_a_lost_wake_up_is_replaced_and_they_never_pile_up(deployment, leases):
    wake_ups = f"{deployment.prefix}:celery:rounds"
    deployment.client.submit(small_round("d"))
    assert deployment.redis.llen(wake_ups) == 1
    deployment.redis.delete(wake_ups)
    for _ in range(2):
        leases.reap(take_over=False)
    assert deployment.redis.llen(wake_ups) == 1


def test_a_round_of_a_pool_ends_in_its_own_stream_and_expires_from_it(deployment, leases):
    deployment.redis.hset(f"{deployment.prefix}:round:b", "kind", "pool")
    drain(leases)
    assert [entry["id"] for entry in deployment.stream()] == ["a", "c"]
    assert deployment.redis.xlen(f"{deployment.prefix}:pool-rounds") == 1
    wait_until(lambda: leases.expire(0) or not deployment.client.health().rounds["done"])
