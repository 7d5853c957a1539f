"""Markets of any size for the kernels: random ones, and the shapes that break matchers."""

from collections.abc import Callable

import numpy as np

from tam_pipeline.market.market import ONE, Market, Pairs
from tam_pipeline.market.seeds import requester_keys


def from_pairs(tasks: int, workers: int, task, worker) -> Market:
    """A market of these pairs, in any order and with repeats, in which every quantity is 1."""
    codes = np.sort(np.asarray(task, np.int64) * workers + np.asarray(worker, np.int64))
    codes = codes[np.diff(codes, prepend=-1) != 0]
    return Market(
        effort=np.full(workers, ONE),
        capacity=np.full(workers, ONE),
        difficulty=np.full(tasks, ONE),
        workload=np.full(tasks, ONE),
        overlap=np.ones(tasks, np.int64),
        starts=np.searchsorted(codes, np.arange(tasks + 1) * workers),
        accepted=(codes % max(workers, 1)).astype(np.int32),
        worker_ids=[f"w{number}" for number in range(workers)],
    )


def owners(market: Market) -> np.ndarray:
    """The task of each entry of `market.accepted`."""
    return np.repeat(np.arange(len(market.overlap)), np.diff(market.starts))


def dealt(market, requesters):
    """Deals the tasks at random to so many requesters, who have equal shares."""
    owners = np.random.default_rng(0).permutation(len(market.overlap)) % requesters
    keys = requester_keys([f"r{number}" for number in range(requesters)])
    return market._replace(
        requester=owners.astype(np.int32), requester_key=keys, share=None, served=None
    )


def is_feasible(market: Market, pairs: Pairs) -> bool:
    """Whether the pairs are in order, distinct, accepted, and within overlap and capacity."""
    tasks, workers = len(market.overlap), len(market.effort)
    codes = pairs.tasks.astype(np.int64) * workers + pairs.workers
    allowed = np.r_[owners(market) * workers + market.accepted, tasks * workers]
    load = np.zeros(workers, np.int64)
    np.add.at(load, pairs.workers, market.workload[pairs.tasks])
    return bool(
        (np.diff(codes) > 0).all()
        and (allowed[allowed.searchsorted(codes)] == codes).all()
        and (np.bincount(pairs.tasks, minlength=tasks) <= market.overlap).all()
        and (load <= market.capacity).all()
    )


def uniform(tasks: int, preferences: int, *, workers: int | None = None, seed: int = 0) -> Market:
    """Each task draws its workers at random, out of as many as there are tasks unless told."""
    workers = tasks if workers is None else workers
    drawn = np.random.default_rng(seed).integers(workers, size=tasks * preferences)
    return from_pairs(tasks, workers, np.repeat(np.arange(tasks), preferences), drawn)


def with_values(market: Market, *, grades: int | None = None, seed: int = 0) -> Market:
    """The paper's difficulties, 1 to 3, and efforts, 1 to 5: any, or in evenly spaced grades."""
    random = np.random.default_rng([seed, 1])
    difficulty = random.integers(ONE, 3 * ONE, len(market.difficulty))
    if grades is None:
        effort = random.integers(ONE, 5 * ONE, len(market.effort))
    else:
        effort = random.choice(
            np.linspace(ONE, 5 * ONE, grades, dtype=np.int64), len(market.effort)
        )
    return market._replace(effort=effort, difficulty=difficulty)


def with_workloads(market: Market, *, seed: int = 0) -> Market:
    """The paper's workloads, 1 to 10, and capacities, 1 to 100."""
    random = np.random.default_rng([seed, 2])
    return market._replace(
        workload=random.integers(ONE, 10 * ONE, len(market.workload)),
        capacity=random.integers(ONE, 100 * ONE, len(market.capacity)),
    )


def chain(pairs: int) -> Market:
    """Task i accepts workers i and i + 1. The last accepts only worker 0, so all others move."""
    tasks = pairs // 2
    links = np.arange(tasks - 1)
    return from_pairs(tasks, tasks, np.r_[links, links, tasks - 1], np.r_[links, links + 1, 0])


def ladder(pairs: int) -> Market:
    """Rungs of two tasks, which accept their own two workers and the next rung's.

    Paths double at every rung, and the last two tasks, which accept the first rung, find none.
    """
    workers = pairs // 8 * 2
    task = np.repeat(np.arange(workers), 4)
    worker = task // 2 * 2 + np.tile(np.arange(4), workers)
    task, worker = task[worker < workers], worker[worker < workers]
    late = workers + np.array([0, 0, 1, 1])
    return from_pairs(workers + 2, workers, np.r_[task, late], np.r_[worker, 0, 1, 0, 1])


def complete(pairs: int) -> Market:
    """Everyone accepts everyone."""
    side = round(pairs**0.5)
    return from_pairs(side, side, *np.divmod(np.arange(side * side), side))


def triangle(pairs: int) -> Market:
    """Each task accepts one worker fewer than the one before, so only one matching holds all."""
    side = round((2 * pairs) ** 0.5)
    task, worker = np.tril_indices(side)
    return from_pairs(side, side, side - 1 - task, worker)


def thresholds(pairs: int) -> Market:
    """Each task accepts the workers above some mark, as a rule's `min` has it."""
    side, random = round((2 * pairs) ** 0.5), np.random.default_rng(0)
    task, worker = np.nonzero(random.random((side, 1)) < random.random(side))
    return from_pairs(side, side, task, worker)


def hot_worker(pairs: int) -> Market:
    """All accept worker 0, and every second task accepts a worker of its own as well."""
    tasks = pairs // 3 * 2
    lucky = np.arange(0, tasks, 2)
    task, worker = np.r_[np.arange(tasks), lucky], np.r_[np.zeros(tasks), 1 + lucky // 2]
    return from_pairs(tasks, 1 + len(lucky), task, worker)


def hot_task(pairs: int) -> Market:
    """Task 0 accepts everyone, and each later task accepts only the worker it has just moved to."""
    tasks = pairs // 2
    every = np.arange(tasks)
    return from_pairs(tasks, tasks, np.r_[np.zeros(tasks), every[1:]], np.r_[every, every[:-1]])


def all_ties(pairs: int) -> Market:
    """Random preferences and exactly enough workers, with nothing to tell any two pairs apart."""
    tasks = pairs // 4
    market = uniform(tasks, 3)
    planted = np.random.default_rng(1).permutation(tasks)
    task, worker = np.r_[owners(market), np.arange(tasks)], np.r_[market.accepted, planted]
    return from_pairs(tasks, tasks, task, worker)


# Each takes about how many pairs it should have.
BAD_SHAPES: dict[str, Callable[[int], Market]] = {
    "ladder": ladder,
    "chain": chain,
    "complete graph": complete,
    "triangle": triangle,
    "thresholds": thresholds,
    "one hot worker": hot_worker,
    "one hot task": hot_task,
    "all ties": all_ties,
}
