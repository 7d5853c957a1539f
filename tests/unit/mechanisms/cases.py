"""Seeded small rounds that are full of ties and zeros, and a way to run the kernels on them."""

import random
from dataclasses import replace
from itertools import accumulate, chain

import numpy as np

from tam_pipeline.market.market import ONE, Market
from tam_pipeline.mechanisms import assign
from tests.unit.mechanisms.oracles import Case


def case_of(preferences, *, effort, capacity=None, difficulty=None, workload=None, **others):
    """A case from whole units, in which whatever is left out is 1."""

    def millionths(numbers, count):
        return [round(number * ONE) for number in numbers or [1] * count]

    return Case(
        effort=millionths(effort, len(effort)),
        capacity=millionths(capacity, len(effort)),
        difficulty=millionths(difficulty, len(preferences)),
        workload=millionths(workload, len(preferences)),
        preferences=preferences,
        **{"overlap": [1] * len(preferences), **others},
    )


def random_cases(count, size, model, *, counts=False, overlap=False):
    """Up to `size` tasks and workers. `counts` gives capacities as numbers of tasks."""
    for seed in range(count):
        rng = random.Random(f"{seed} {size} {model}")
        tasks, workers = rng.randint(size // 2, size), rng.randint(size // 2, size)
        values = [1] if model == "II" else rng.choice([[1, 2], [0, 1, 2, 3], [0.1, 2.01, 7, 1e9]])
        capacities = [0, 1, 2, 3, 4.5, 6] if model == "NN" else [0, 1, 1, 2, 3] if counts else [1]
        most = rng.choice([2, 3, 4, workers])
        yield case_of(
            [
                sorted(rng.sample(range(workers), min(workers, rng.randint(0, most) or most % 2)))
                for _ in range(tasks)
            ],
            effort=rng.choices(values, k=workers),
            capacity=rng.choices(capacities, k=workers),
            difficulty=rng.choices(values, k=tasks),
            workload=rng.choices([0.5, 1, 2, 3] if model == "NN" else [1], k=tasks),
            overlap=rng.choices([1, 2, 2, 3, 10**15] if overlap else [1], k=tasks),
            priority=rng.choice(["first", "last", "lottery"]),
            seed=str(seed),
        )


def sharing_cases(count, size, model, *, ranked=False, **kinds):
    """Cases with batches and requesters. Each task accepts one of a few sets, less some of it."""
    for case in random_cases(count, size, model, **kinds):
        rng = random.Random(f"sharing {case.seed} {size}")
        workers, tasks = range(len(case.effort)), range(len(case.overlap))
        quality = [rng.random() for _ in workers]
        sets = [[w for w in workers if quality[w] >= rng.choice([0, mark])] for mark in (0.3, 1)]
        sets += [[w for w in workers if quality[w] >= mark] for mark in (0, 0.3, 0.6, 0.9)]
        sets = rng.sample(sets, rng.randint(1, 4)) + case.preferences[: rng.choice([0, size // 4])]
        rankings = [{worker: rng.choice([1, 1, 1, 2, 4]) for worker in workers}, None]
        barred = rng.choice([0, 1, 3, size])
        unpopular = rng.sample(workers, min(len(workers), rng.choice([2, size])))
        excluded = [
            rng.sample(unpopular, min(len(unpopular), rng.randint(0, barred))) for _ in tasks
        ]
        yield replace(
            case,
            preferences=[Narrowed(rng.choice(sets), excluded[task]) for task in tasks],
            ranks=[rng.choice(rankings) for _ in tasks] if ranked else None,
            count=rng.choices(
                rng.choice([[1], [1, 1, 2, 3], [1] * size + [4 * size]]), k=len(tasks)
            ),
            requester=rng.choice([None, rng.choices(range(3), k=len(tasks))]),
            share=rng.choice([None, rng.choices([1, 2, 3], k=size + 3)]),
            served=rng.choice([None, rng.choices([0, 0, 1, 5], k=size + 3)]),
            priority=rng.choice(["first", "last", "lottery", "fair"]),
        )


class Narrowed(list):
    """A task's preferences, which remember the shared set that they were cut from."""

    def __init__(self, members, excluded):
        super().__init__(worker for worker in members if worker not in excluded)
        self.members = members


def market_of(case):
    """Read-only, as a market is that comes out of Redis."""
    columns = (
        "effort",
        "capacity",
        "difficulty",
        "workload",
        "overlap",
        "count",
        "share",
        "served",
    )
    wide = {name: getattr(case, name) for name in columns}
    narrow = {"requester": case.requester}
    sets = [
        tuple((worker, case.rank(task, worker)) for worker in getattr(them, "members", them))
        for task, them in enumerate(case.preferences)
    ]
    if any(isinstance(them, Narrowed) for them in case.preferences):
        lists = zip(sets, case.preferences, strict=True)
        excluded = [sorted(dict(members).keys() - them) for members, them in lists]
        if any(excluded):
            wide["excluded_starts"] = [0, *accumulate(map(len, excluded))]
            narrow["excluded"] = list(chain(*excluded))
        numbers = {}
        narrow["set_of"] = [numbers.setdefault(members, len(numbers)) for members in sets]
        sets = list(numbers)
    wide["starts"] = [0, *accumulate(map(len, sets))]
    narrow["accepted"] = [worker for worker, _ in chain(*sets)]
    narrow["ranks"] = [rank for _, rank in chain(*sets)] if case.ranks else None
    worker_ids = [f"w{number}" for number in range(len(wide["effort"]))]
    return Market(**_arrays(wide, np.int64), **_arrays(narrow, np.int32), worker_ids=worker_ids)


def _arrays(columns, dtype):
    arrays = {name: np.array(them, dtype) for name, them in columns.items() if them is not None}
    for array in arrays.values():
        array.flags.writeable = False
    return arrays


def as_list(pairs, market=None):
    """Each pair as (task, worker); with the market, as (item in the whole round, worker)."""
    numbers = pairs.tasks
    if market and market.count is not None:
        numbers = market.first_items[pairs.tasks] + pairs.items
    return list(zip(numbers.tolist(), pairs.workers.tolist(), strict=True))


def run(mechanism, case):
    market = market_of(case)
    return as_list(assign(mechanism, market, case.priority, case.seed), market)
