"""Which items a pool puts into a round: it changes no result, and it rewards no lie."""

import os
import random
from collections import Counter
from itertools import combinations, count

import pytest

from tests.integration.pools.model import Model
from tests.support.pools import ManualPool, places

MECHANISMS = ["tam-tier", "tam-in", "greedy-value", "greedy-density"]
SEEDS = range(int(os.environ.get("POOL_SEEDS", len(MECHANISMS))))


def terms_for(seed):
    mechanism = MECHANISMS[seed % len(MECHANISMS)]
    shares = {"r0": {"share": 3}, "r1": {"share": 2}}
    return {"mechanism": mechanism, "priority": "fair", "task_types": {}, "requesters": shares}


def random_task(dice, number, terms, **fields):
    task = {
        "id": f"t{number}",
        "requester": dice.choice(["r0", "r0", "r1", "r2"]),
        "difficulty": dice.choice([1, 1, 1, 2]),
        "count": 1,
        "overlap": dice.choice([1, 1, 2]),
    }
    workload = {"workload": dice.choice([1, 1, 2])} if "greedy" in terms["mechanism"] else {}
    return task | workload | fields


@pytest.mark.parametrize("seed", SEEDS)
def test_a_round_gives_the_offers_of_one_with_the_whole_backlog(deployment, seed):
    dice, terms = random.Random(seed), terms_for(seed)
    pool, model = ManualPool(deployment, **terms), Model(terms)
    names = [f"w{n}" for n in range(16)]
    for name in names[:-2]:  # the others never join
        model.add_worker(
            {"id": name, "effort": dice.choice([1, 2]), "capacity": dice.randint(1, 6)}
            | {"attributes": {}}
        )
    lists = [sorted(dice.sample(names, dice.randint(1, 4))) for _ in range(12)] + [names[-2:]]
    for number in range(600):
        # Most tasks want few workers, so the last to get one is far back in the order.
        listed = dice.choice(lists) if number < 550 or dice.random() < 0.8 else "*"
        task = random_task(dice, number, terms, preferences=listed, count=dice.choice([1, 1, 3]))
        model.tasks[task["id"]] = task
        model.served[task["requester"]] = 0
    pool.add_workers(model.workers.values())
    pool.add_tasks(model.tasks.values())

    offers = pool.offers()
    assert sorted(places(offers)) == sorted(places(model.plan("any")))
    in_round = deployment.client.status(offers[0].round).tasks
    assert in_round == len({(offer.task, offer.item) for offer in offers})


@pytest.mark.parametrize("seed", SEEDS)
def test_no_task_gains_by_lying_about_whom_it_accepts(deployment, seed):
    dice, terms, numbers = random.Random(seed), terms_for(seed), count()
    efforts = {name: dice.choice([1, 1, 2, 3]) for name in "abc"}
    workers = [
        {"id": name, "effort": effort, "capacity": dice.choice([1, 2])}
        for name, effort in efforts.items()
    ]
    reports = [list(some) for size in (1, 2, 3) for some in combinations(efforts, size)]
    reports.append(["absent"])  # such a task is left out, and uses no turn
    tasks = [random_task(dice, n, terms, preferences=dice.choice(reports)) for n in range(5)]

    def gains(reported):
        pool = ManualPool(deployment, f"p{next(numbers)}", **terms)
        pool.add_workers(workers)
        pool.add_tasks(reported)
        wanted = {(task["id"], name) for task in tasks for name in task["preferences"]}
        total = Counter()
        for offer in pool.offers():
            total[offer.task] += efforts[offer.worker] * ((offer.task, offer.worker) in wanted)
        return total

    honest = gains(tasks)
    assert honest
    for liar in tasks:
        for lie in reports:
            lying = gains([task | {"preferences": lie} if task is liar else task for task in tasks])
            assert lying[liar["id"]] <= honest[liar["id"]], (liar, lie)


def shares_of(pool, offers):
    """Completes that many offers, one at a time, and counts them by requester."""
    got = Counter()
    for _ in range(offers):
        (offer,) = pool.offers()
        got[pool.complete(offer).requester] += 1
    return got


def backlog(requester, **fields):
    return {"id": requester, "requester": requester, "count": 1000, "preferences": "*"} | fields


def test_one_free_place_at_a_time_is_divided_by_shares_and_a_latecomer_gets_theirs(deployment):
    pool = ManualPool(deployment, requesters={"c": {"share": 2}})
    pool.add_worker({"id": "ada"})
    pool.add_tasks(map(backlog, "abc"))
    assert shares_of(pool, 40) == {"a": 10, "b": 10, "c": 20}

    pool.add_task(backlog("late"))
    assert shares_of(pool, 20) == {"a": 4, "b": 4, "c": 8, "late": 4}


def test_a_task_that_nobody_takes_saves_up_no_turns(deployment):
    pool = ManualPool(deployment)
    pool.add_worker({"id": "ada"})
    pool.add_tasks([backlog("a"), backlog("b", id="parked", preferences=["nobody"])])
    assert shares_of(pool, 20) == {"a": 20}

    pool.add_task(backlog("b"))
    assert shares_of(pool, 9) == {"a": 4, "b": 5}


def test_tasks_without_a_requester_share_one_turn_and_harder_tasks_go_first(deployment):
    pool = ManualPool(deployment)
    pool.add_worker({"id": "ada"})
    pool.add_tasks([*({"id": n, "preferences": "*"} for n in range(9)), backlog("a")])
    assert shares_of(pool, 8) == {None: 4, "a": 4}

    pool.add_task(backlog("hard", difficulty=2))
    assert shares_of(pool, 3) == {"hard": 3}
