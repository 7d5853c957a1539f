"""Seeded small rounds that are full of ties and zeros, and a way to run the kernels on them."""

import random
from itertools import accumulate

import numpy as np

from tam_pipeline.mechanisms import assign
from tam_pipeline.rounds.market import ONE, Market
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


def market_of(case):
    """Read-only, as a market is that comes out of Redis."""
    starts = [0, *accumulate(map(len, case.preferences))]
    wide = [case.effort, case.capacity, case.difficulty, case.workload, case.overlap, starts]
    arrays = [np.array(numbers, np.int64) for numbers in wide]
    arrays.append(np.array([worker for _, worker in case.pairs], np.int32))
    for array in arrays:
        array.flags.writeable = False
    return Market(*arrays)


def as_list(pairs):
    return list(zip(pairs.tasks.tolist(), pairs.workers.tolist(), strict=True))


def run(mechanism, case):
    return as_list(assign(mechanism, market_of(case), case.priority, case.seed))
