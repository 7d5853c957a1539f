"""Solving an export's round again, and holding the recorded result against that."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from tam_pipeline.audit.differences import Difference, expect, shown
from tam_pipeline.audit.exports import RecordedResult, read_result
from tam_pipeline.mechanisms import assign
from tam_pipeline.rounds.checked import CheckedRound
from tam_pipeline.rounds.market import Int64s, Pairs
from tam_pipeline.rounds.results import write_result


def check_replay(
    round_: CheckedRound, result: RecordedResult, numbered: Sequence[tuple[int, int]]
) -> Pairs:
    """Raises `Difference`, or gives the recorded pairs. `numbered` must be feasible."""
    tasks, workers = np.array(numbered, np.int32).reshape(-1, 2).T
    order = np.lexsort((workers, tasks))
    recorded = Pairs(tasks[order], workers[order])
    audit = result.audit
    _check_pairs(
        round_, recorded, assign(round_.mechanism, round_.market, round_.priority, audit.seed)
    )

    # Written from the recorded pairs, which under tam-tier need not be the replay's own.
    solution = write_result(
        round_, recorded, round_id=round_.id, seed=audit.seed, seed_source=audit.seed_source
    )
    _check_fields(result, read_result(solution.json))
    return recorded


def _check_pairs(round_: CheckedRound, recorded: Pairs, replayed: Pairs) -> None:
    ours, theirs = _outcomes(round_, replayed), _outcomes(round_, recorded)
    if np.array_equal(ours, theirs):
        return
    shared = min(len(ours), len(theirs))
    (unequal,) = (ours[:shared] != theirs[:shared]).any(axis=1).nonzero()
    at = unequal[0] if len(unequal) else shared
    task = min(int(rows[at, 0]) for rows in (ours, theirs) if at < len(rows))

    def workers_in(pairs: Pairs) -> str:
        names = [round_.worker_ids[worker] for worker in pairs.workers[pairs.tasks == task]]
        return shown(names) if names else "no worker"

    replay = "the replay, in the lottery's order," if round_.priority == "lottery" else "the replay"
    raise Difference(
        f"result.assignments gives task {shown(round_.task_ids[task])} {workers_in(recorded)}, "
        f"but {replay} gives it {workers_in(replayed)}"
    )


def _outcomes(round_: CheckedRound, pairs: Pairs) -> Int64s:
    """What the mechanism fixes, as sorted rows: each task's workers, or only their efforts."""
    fixed = round_.market.effort[pairs.workers] if round_.mechanism == "tam-tier" else pairs.workers
    return np.stack((pairs.tasks, fixed), axis=1, dtype=np.int64)[np.lexsort((fixed, pairs.tasks))]


def _check_fields(recorded: RecordedResult, replayed: RecordedResult) -> None:
    for name in ("assignments", "unassigned"):
        _check_rows(name, getattr(recorded, name), getattr(replayed, name))
    for name in ("total_value", "format", "model", "metadata"):
        expect(
            f"result.{name}", getattr(recorded, name), getattr(replayed, name), "the replay gives"
        )
    # Only the codes, since a later release may reword a message.
    found, wanted = (sorted({w.code for w in result.warnings}) for result in (recorded, replayed))
    expect("result.warnings, by code,", found, wanted, "the replay gives")


def _check_rows(name: str, recorded: list[Any], replayed: list[Any]) -> None:
    if recorded != replayed:
        for at, (found, wanted) in enumerate(zip_longest(recorded, replayed)):
            expect(f"result.{name}[{at}]", found, wanted, "the replay gives")
