"""Whether assignments are allowed at all.

Plain Python that shares nothing with the mechanisms, so that a fault in them cannot hide itself.
"""

from collections import Counter
from collections.abc import Sequence

from tam_pipeline.audit.verify.differences import Difference, amount, item_named, shown
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.results.structs import Assignment

Numbered = tuple[int, int, int]  # an assignment's task, item and worker, each counted from 0


def check_feasible(round_: ValidRound, assignments: Sequence[Assignment]) -> list[Numbered]:
    """Raises `Difference`, or returns the assignments as numbers."""
    rows = _numbered(round_, assignments)
    _check_accepted(round_, rows)
    _check_overlaps(round_, rows)
    _check_capacities(round_, rows)
    _check_caps(round_, rows)
    return rows


def _numbered(round_: ValidRound, assignments: Sequence[Assignment]) -> list[Numbered]:
    tasks = {name: number for number, name in enumerate(round_.task_ids)}
    workers = {name: number for number, name in enumerate(round_.worker_ids)}
    rows = []
    for at, row in enumerate(assignments):
        if row.task not in tasks:
            raise _infeasible(at, f"the round has no task {shown(row.task)}")
        if row.worker not in workers:
            raise _infeasible(at, f"the round has no worker {shown(row.worker)}")
        task = tasks[row.task]
        items = round_.batch_size(task)
        if row.item is None and items:
            raise _infeasible(at, f"it names no item of the batch {shown(row.task)}")
        if row.item is not None and not (1 <= row.item <= items and row.item % 1 == 0):
            raise _infeasible(at, f"task {shown(row.task)} has no item {shown(row.item)}")
        rows.append((task, int(row.item or 1) - 1, workers[row.worker]))
    return rows


def _check_accepted(round_: ValidRound, rows: Sequence[Numbered]) -> None:
    seen: set[Numbered] = set()
    for at, row in enumerate(rows):
        task, item, worker = row
        unwanted = not round_.market.accepts(task, worker)
        if unwanted or row in seen:
            fault = "does not accept" if unwanted else "already has"
            who = item_named(round_, task, item)
            raise _infeasible(at, f"{who} {fault} worker {shown(round_.worker_ids[worker])}")
        seen.add(row)


def _check_overlaps(round_: ValidRound, rows: Sequence[Numbered]) -> None:
    wanted = round_.market.overlap.tolist()
    got: Counter[tuple[int, int]] = Counter()
    for at, (task, item, _) in enumerate(rows):
        got[task, item] += 1
        if got[task, item] > wanted[task]:
            who = item_named(round_, task, item)
            raise _infeasible(at, f"{who} gets more workers than the {wanted[task]} that it wants")


def _check_capacities(round_: ValidRound, rows: Sequence[Numbered]) -> None:
    capacity, workload = round_.market.capacity.tolist(), round_.market.workload.tolist()
    load = [0] * len(capacity)
    for at, (task, _, worker) in enumerate(rows):
        load[worker] += workload[task]
        if load[worker] > capacity[worker]:
            raise _infeasible(
                at,
                f"it brings worker {shown(round_.worker_ids[worker])} to a load of "
                f"{amount(load[worker])}, past a capacity of {amount(capacity[worker])}",
            )


def _check_caps(round_: ValidRound, rows: Sequence[Numbered]) -> None:
    if round_.market.max_per_worker is None:
        return
    caps = round_.market.max_per_worker.tolist()
    given: Counter[tuple[int, int]] = Counter()
    for at, (task, _, worker) in enumerate(rows):
        given[task, worker] += 1
        if 0 < caps[task] < given[task, worker]:
            raise _infeasible(
                at,
                f"worker {shown(round_.worker_ids[worker])} gets more items of task "
                f"{shown(round_.task_ids[task])} than its max_per_worker of {caps[task]}",
            )


def _infeasible(at: int, why: str) -> Difference:
    return Difference(f"result.assignments[{at}] is not feasible: {why}")
