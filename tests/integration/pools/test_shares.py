"""Over a pool's life, each requester gets its share, and hiding workers gains nothing.

The seeds are the pool's own. A correct draw misses each bound less than once in a million.
"""

import math
from collections import Counter

import pytest

from tests.support.pools import ManualPool

MISSES = 1e-7  # for each bound, of which a test has a few
EFFORTS = {"a": 3, "b": 3, "c": 3, "d": 1, "e": 1, "f": 1}


def slack(draws):
    """Hoeffding's bound on how far a sum of so many independent values from 0 to 1 strays."""
    return math.sqrt(draws * math.log(2 / MISSES) / 2)


def backlog(requester, **fields):
    return {"id": requester, "requester": requester, "count": 10**6, "preferences": "*"} | fields


def work(pool, rounds, declines=()):
    """Returns the offers of so many rounds. Each is completed, unless its worker declines all."""
    made = []
    for _ in range(rounds):
        for offer in pool.offers():
            made.append((pool.decline if offer.worker in declines else pool.complete)(offer))
    return made


def assert_shares(offers, **shares):
    got, total = Counter(offer.requester for offer in offers), sum(shares.values())
    for requester, share in shares.items():
        assert abs(got[requester] - len(offers) * share / total) < slack(len(offers)), got


@pytest.mark.parametrize("mechanism", [None, "tam-tier", "tam-in"])
def test_hiding_the_weak_workers_gains_nothing(deployment, mechanism):
    """Each gets half of the strong workers, as if both were honest."""
    pool = ManualPool(deployment, mechanism=mechanism)
    pool.add_workers(
        {"id": name, "effort": effort, "capacity": 8} for name, effort in EFFORTS.items()
    )
    pool.add_tasks([backlog("honest"), backlog("liar", preferences=["a", "b", "c"])])
    offers = work(pool, 15)
    assert_shares([offer for offer in offers if offer.value == 3], honest=1, liar=1)
    assert {offer.requester for offer in offers if offer.value == 1} == {"honest"}


@pytest.mark.parametrize("mechanism", [None, "tam-tier"])
def test_one_free_place_at_a_time_goes_by_shares_whatever_came_before(deployment, mechanism):
    pool = ManualPool(deployment, mechanism=mechanism, requesters={"late": {"share": 2}})
    pool.add_workers([{"id": "ada", "capacity": 300}])
    pool.add_task(backlog("early"))
    work(pool, 1)
    pool.add_worker({"id": "ada"})
    pool.add_task(backlog("late"))
    assert_shares(work(pool, 150), early=1, late=2)


def test_an_easy_requester_gets_its_share(deployment):
    pool = ManualPool(deployment, requesters={"easy": {"share": 3}})
    pool.add_workers({"id": n, "capacity": 100} for n in range(4))
    pool.add_tasks([backlog("hard", difficulty=1.01), backlog("easy")])
    assert_shares(work(pool, 1), hard=1, easy=3)


def test_a_much_declined_requester_gets_its_share_of_the_other_workers(deployment):
    pool = ManualPool(deployment)
    pool.add_workers([{"id": "ada", "capacity": 25}, {"id": "grumpy", "capacity": 50}])
    pool.add_tasks([backlog("declined"), backlog("other", preferences=["ada"])])
    offers = work(pool, 8, declines=["grumpy"])
    assert_shares([offer for offer in offers if offer.worker == "ada"], declined=1, other=1)


def test_a_newcomer_to_a_pool_with_two_languages_gets_its_share(deployment):
    pool = ManualPool(deployment)
    pool.add_worker({"id": "de", "capacity": 300, "attributes": {"language": "de"}})
    pool.add_task(backlog("german", requires={"language": "de"}))
    pool.offers()
    pool.add_tasks(backlog(name, requires={"language": "fi"}) for name in ("finnish", "new"))
    pool.add_worker({"id": "fi", "capacity": 300, "attributes": {"language": "fi"}})
    assert_shares([offer for offer in pool.offers() if offer.worker == "fi"], finnish=1, new=1)


def test_tasks_without_a_requester_count_as_one_and_a_priority_moves_no_other(deployment):
    pool = ManualPool(deployment)
    pool.add_worker({"id": "ada", "capacity": 400})
    pool.add_tasks({"id": n, "count": 50, "priority": n, "preferences": "*"} for n in range(9))
    pool.add_task(backlog("acme"))
    offers = pool.offers()
    assert abs(sum(offer.requester is None for offer in offers) - 200) < slack(400)
    assert Counter(offer.task for offer in offers)["8"] == 50


@pytest.mark.parametrize("pauses", [False, True])
def test_under_other_mechanisms_a_requester_behind_harder_tasks_is_told_and_warned_of(
    deployment, pauses
):
    pool = ManualPool(deployment, mechanism="tam-tier")
    pool.add_worker({"id": "ada"})
    pool.add_tasks([backlog("hard", difficulty=1.01), backlog("easy")])
    assert [offer.requester for offer in pool.offers()] == ["hard"]
    assert (pool.task("easy").reason, pool.task("hard").reason) == ("outranked", "no_room")

    def warnings():
        return {each.code: each.message for each in deployment.client.health().warnings}

    assert "requester_outranked" not in warnings()
    (since,) = deployment.redis.keys(f"{deployment.prefix}:pool:*:outranked")
    deployment.redis.zincrby(since, -3600e6, "easy")
    assert "requester 'easy'" in warnings()["requester_outranked"]

    if pauses:
        pool.update_task("easy", paused=True)
    else:
        pool.withdraw("hard")
        assert [offer.requester for offer in pool.offers()] == ["easy"]
    assert "requester_outranked" not in warnings()
