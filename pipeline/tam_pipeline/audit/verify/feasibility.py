"""Whether assignments are allowed at all.

Plain Python that shares nothing with the mechanisms, so that a fault in them cannot hide itself.
"""

from collections.abc import Sequence

from tam_pipeline.audit.verify.differences import Difference, amount, shown
from tam_pipeline.results.structs import Assignment
from tam_pipeline.rounds.valid_round import ValidRound


def check_feasible(round_: ValidRound, assignments: Sequence[Assignment]) -> list[tuple[int, int]]:
    """Raises `Difference`, or returns each assignment as the numbers of its task and worker."""
    pairs = _numbered(round_, assignments)
    _check_accepted(round_, pairs)
    _check_overlaps(round_, pairs)
    _check_capacities(round_, pairs)
    return pairs


def _numbered(round_: ValidRound, assignments: Sequence[Assignment]) -> list[tuple[int, int]]:
    tasks = {name: number for number, name in enumerate(round_.task_ids)}
    workers = {name: number for number, name in enumerate(round_.worker_ids)}
    for at, row in enumerate(assignments):
        if row.task not in tasks:
            raise _infeasible(at, f"the round has no task {shown(row.task)}")
        if row.worker not in workers:
            raise _infeasible(at, f"the round has no worker {shown(row.worker)}")
    return [(tasks[row.task], workers[row.worker]) for row in assignments]


def _check_accepted(round_: ValidRound, pairs: Sequence[tuple[int, int]]) -> None:
    seen: set[tuple[int, int]] = set()
    for at, pair in enumerate(pairs):
        task, worker = pair
        unwanted = not round_.market.accepts(task, worker)
        if unwanted or pair in seen:
            fault = "does not accept" if unwanted else "already has"
            names = shown(round_.task_ids[task]), shown(round_.worker_ids[worker])
            raise _infeasible(at, f"task {names[0]} {fault} worker {names[1]}")
        seen.add(pair)


def _check_overlaps(round_: ValidRound, pairs: Sequence[tuple[int, int]]) -> None:
    wanted = round_.market.overlap.tolist()
    for at, (task, _) in enumerate(pairs):
        wanted[task] -= 1
        if wanted[task] < 0:
            name, overlap = shown(round_.task_ids[task]), round_.market.overlap[task]
            raise _infeasible(at, f"task {name} gets more workers than the {overlap} that it wants")


def _check_capacities(round_: ValidRound, pairs: Sequence[tuple[int, int]]) -> None:
    capacity, workload = round_.market.capacity.tolist(), round_.market.workload.tolist()
    load = [0] * len(capacity)
    for at, (task, worker) in enumerate(pairs):
        load[worker] += workload[task]
        if load[worker] > capacity[worker]:
            raise _infeasible(
                at,
                f"it brings worker {shown(round_.worker_ids[worker])} to a load of "
                f"{amount(load[worker])}, past a capacity of {amount(capacity[worker])}",
            )


def _infeasible(at: int, why: str) -> Difference:
    return Difference(f"result.assignments[{at}] is not feasible: {why}")
