"""The shares of the optimum of tam-plan and tam-requester, for docs/reference/mechanisms.md.

python -m benchmarks.planned_shares [FILE...]
"""

import math
import statistics
import sys
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks import shapes
from benchmarks.shares import print_table
from tam_pipeline.audit.compare.optimum import optimum, total, worth
from tam_pipeline.audit.compare.upper_bounds import easy_bound, priced_bound, sorted_bound
from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.market import ONE
from tam_pipeline.mechanisms import assign
from tam_pipeline.readers.files import read_rounds

_TASKS, _WORKERS, _SEEDS = 400, 20, 5
_PREFERENCES = (3, 10, _WORKERS)
_ROOM = (0.3, 0.6, 1.1)  # all capacities, as a part of all workloads
_SECONDS = 60  # for the optimum of a file's round


def knapsacks(seed, preferences, *, unlike, room, correlation):
    """Returns a round of one of the three usual families of knapsack problems."""
    rng = np.random.default_rng(seed)
    workload = rng.integers(10, 101, _TASKS)
    difficulty = {
        "none": rng.integers(10, 101, _TASKS),
        "weak": np.maximum(workload + rng.integers(-10, 11, _TASKS), 1),
        "strong": workload + 10,
    }[correlation]
    capacity = workload.sum() * room / _WORKERS * rng.uniform(0.5, 1.5, _WORKERS)
    chosen = rng.random((_TASKS, _WORKERS)).argsort()[:, :preferences]
    return shapes.uniform(_TASKS, 1, workers=_WORKERS)._replace(
        effort=rng.integers(ONE, 5 * ONE if unlike else ONE + 1, _WORKERS),
        capacity=capacity.astype(np.int64) * ONE,
        difficulty=difficulty * ONE,
        workload=workload * ONE,
        starts=np.arange(_TASKS + 1) * preferences,
        accepted=np.sort(chosen).astype(np.int32).ravel(),
    )


def value(mechanism, market):
    return total(worth(market, assign(mechanism, market, "first", None)))


def plan_and_coin(market, best):
    coin = statistics.mean(value(name, market) for name in ("greedy-value", "greedy-density"))
    return value("tam-plan", market) / best, coin / best


def family_rows():
    for preferences, unlike in product(_PREFERENCES, (False, True)):
        found = []
        for seed, room, correlation in product(range(_SEEDS), _ROOM, ("none", "weak", "strong")):
            market = knapsacks(seed, preferences, unlike=unlike, room=room, correlation=correlation)
            pairs = market.pairs_that_fit()
            priced = market, pairs, worth(market, pairs)
            bound = min(easy_bound(*priced), priced_bound(*priced, math.inf), sorted_bound(market))
            found.append(plan_and_coin(market, bound))
        plan, coin = zip(*found, strict=True)
        figures = statistics.mean(plan), min(plan), statistics.mean(coin), min(coin)
        yield [preferences, "unlike" if unlike else "alike", *(f"{f:.1%}" for f in figures)]


def file_rows(paths):
    """Without workloads, the tasks are dealt at random to 5 and to 50 requesters."""
    for path in paths:
        for round_ in read_rounds(path):
            if isinstance(round_, InvalidInput):
                sys.exit(str(round_))
            market = round_.market
            best = optimum(market, _SECONDS).bound or 1
            figures = [*plan_and_coin(market, best)]
            for requesters in (5, 50) if round_.model != "NN" and market.ranks is None else ():
                figures.append(value("tam-requester", shapes.dealt(market, requesters)) / best)
            cells = [f"{figure:.1%}" for figure in figures]
            yield [f"`{Path(path).stem}`", *cells, *[""] * (4 - len(cells))]


if __name__ == "__main__":
    if paths := sys.argv[1:]:
        heads = [f"`tam-requester`, {count} requesters" for count in (5, 50)]
        print_table(["round", "`tam-plan`", "`tam-nn`", *heads], file_rows(paths))
    else:
        heads = [f"`tam-{name}`, {what}" for name in ("plan", "nn") for what in ("mean", "worst")]
        print_table(["workers accepted", "efforts", *heads], family_rows())
