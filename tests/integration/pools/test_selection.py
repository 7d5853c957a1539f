"""Which items a pool puts into a round: it changes no result, and it rewards no lie."""

import os
import random
from collections import Counter
from itertools import combinations, count

import pytest

from tests.integration.pools.model import Model
from tests.support.pools import ManualPool, item_named, places

MECHANISMS = ["tam-share", "tam-tier", "tam-in", "greedy-value", "greedy-density"]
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
    pool.add_workers(model.workers.values())
    pool.add_tasks(model.tasks.values())

    offers = pool.offers()
    export = deployment.client.export(offers[0].round)
    winners = [item_named(task["id"]) for task in export["round"]["tasks"]]
    planned = model.plan(export["result"]["audit"]["seed"] or "any", winners)
    assert sorted(places(offers)) == sorted(places(planned))
    assert set(winners) == {(offer.task, offer.item) for offer in offers}


@pytest.mark.parametrize("seed", SEEDS)
def test_no_task_gains_by_lying_about_whom_it_accepts(deployment, seed, monkeypatch):
    monkeypatch.setattr("tam_workers.pool_runner.draw_seed", lambda: str(seed))
    dice, terms, numbers = random.Random(seed), terms_for(seed), count()
    efforts = {name: dice.choice([1, 1, 2, 3]) for name in "abc"}
    workers = [
        {"id": name, "effort": effort, "capacity": dice.choice([1, 2])}
        for name, effort in efforts.items()
    ]
    reports = [list(some) for size in (1, 2, 3) for some in combinations(efforts, size)]
    reports.append(["absent"])  # such a task is left out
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


def test_a_round_with_priorities_and_caps_verifies_and_pins_no_item_to_its_winner(deployment):
    pool = ManualPool(deployment)
    pool.add_workers({"id": n, "capacity": 3} for n in range(8))
    batch = {"count": 100, "preferences": "*", "requester": "acme"}
    pool.add_task(batch | {"id": "urgent", "priority": 1, "max_per_worker": 1})
    pool.add_task(batch | {"id": "rest", "overlap": 2})
    offers = pool.offers()

    assert Counter(offer.task for offer in offers) == {"urgent": 8, "rest": 16}
    assert deployment.client._service.audit.verify(offers[0].round).ok
    tasks = deployment.client.export(offers[0].round)["round"]["tasks"]
    excluded = {task["id"]: len(task.get("exclude", ())) for task in tasks}
    assert [excluded[f"urgent#{item}"] for item in (1, 2, 8)] == [0, 1, 7]  # those at their cap
    assert not any(excluded[name] for name in excluded if name.startswith("rest"))
