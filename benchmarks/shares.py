"""The shares of the optimum that the mechanisms reach, for docs/reference/mechanisms.md.

python -m benchmarks.shares [FILE...]
"""

import statistics
import sys
from pathlib import Path

from benchmarks import shapes
from tam_pipeline.audit.compare.optimum import optimum, total, worth
from tam_pipeline.errors import InvalidInput
from tam_pipeline.mechanisms import assign
from tam_pipeline.readers.files import read_rounds

_ROUNDS, _TASKS = 100, 1000
_PREFERENCES = (3, 10)
_GRADES = (1, 3, 5, 20, None)


def shares(market):
    """Of TAM-IN, and of tam-tier."""
    best = optimum(market, seconds=0).bound  # without workloads there is no search to limit
    results = (assign(mechanism, market, "first", None) for mechanism in ("tam-in", "tam-tier"))
    return [total(worth(market, pairs)) / best if best else 1 for pairs in results]


def graded_rows():
    for grades in _GRADES:
        means = []
        for preferences in _PREFERENCES:
            markets = (
                shapes.with_values(
                    shapes.uniform(_TASKS, preferences, seed=seed), grades=grades, seed=seed
                )
                for seed in range(_ROUNDS)
            )
            means += map(statistics.mean, zip(*map(shares, markets), strict=True))
        yield [grades or "any effort", *(f"{mean:.1%}" for mean in means)]


def file_rows(paths):
    for path in paths:
        for round_ in read_rounds(path):
            if isinstance(round_, InvalidInput):
                sys.exit(str(round_))
            if round_.model != "NN":
                size = f"{len(round_.task_ids):,} x {len(round_.worker_ids):,}"
                grades = len(set(round_.market.effort.tolist()))
                found = (f"{share:.1%}" for share in shares(round_.market))
                yield [f"`{Path(path).stem}`", size, grades, *found]


def print_table(heads, rows):
    print(f"| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


if __name__ == "__main__":
    if paths := sys.argv[1:]:
        heads = ["round", "tasks x workers", "grades", "`tam-in`", "`tam-tier`"]
        print_table(heads, file_rows(paths))
    else:
        heads = [f"`tam-{name}`, {n} preferences" for n in _PREFERENCES for name in ("in", "tier")]
        print_table(["grades", *heads], graded_rows())
