"""Writing a result. The same round and seed give the same bytes, wherever this runs."""

from collections.abc import Iterable
from itertools import repeat
from typing import Any, Literal, NamedTuple

import msgspec
import numpy as np

from tam_pipeline.market.catalog import SeedSource
from tam_pipeline.market.market import ONE, Int64s, Market, Pairs
from tam_pipeline.market.seeds import branch_of, commitment
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.results.structs import Assignment, Unassigned

Reason = Literal["too_few_accepted", "too_large", "outcompeted"]

_BLOCK = 2**16  # pairs at a time: bounds the memory, and keeps a block's sum within 64 bits
_LARGEST_PRODUCT = 2**63 - ONE
_ENCODE = msgspec.json.Encoder().encode

# JSON writers agree on how to spell a double only while it needs no exponent. Outside this range
# of millionths, Python's own spelling is used, so that no upgrade of a library can change a byte.
_PLAIN_FROM, _PLAIN_BELOW = 100, 10**21


class Solution(NamedTuple):
    """A result as JSON, with the figures that are kept beside it."""

    json: bytes
    total_value: float
    assigned: int  # pairs of task and worker


def write_result(
    round_: ValidRound,
    pairs: Pairs,
    *,
    round_id: str | None,
    seed: str | None,
    seed_source: SeedSource | None,
) -> Solution:
    assignments, total = _assignments(round_, pairs)
    proof = None
    if seed is not None and round_id is not None and seed_source == "committed":
        proof = commitment(round_id, seed)
    result = {
        "format": round_.format,
        "id": round_id,
        "model": round_.model,
        "mechanism": round_.mechanism,
        "total_value": _json_number(total),
        "assignments": assignments,
        "unassigned": _unassigned(round_, pairs),
        "audit": {
            "seed": seed,
            "seed_source": seed_source,
            "branch": None if seed is None else branch_of(round_.mechanism, seed),
            "commitment": proof,
            "input_sha256": round_.input_sha256,
        },
        "warnings": [{"code": code, "message": message} for code, message in round_.warnings],
        "metadata": msgspec.Raw(round_.metadata),
    }
    return Solution(_ENCODE(result), total / ONE, len(pairs.tasks))


def pair_values(difficulty: Int64s, effort: Int64s) -> Any:
    """Each exact product in millionths, rounded half to even: as Python integers if need be."""
    largest = np.maximum.reduce
    if int(largest(difficulty, initial=0)) * int(largest(effort, initial=0)) > _LARGEST_PRODUCT:
        difficulty, effort = difficulty.astype(object), effort.astype(object)
    products = difficulty * effort
    return (products + (products // ONE & 1) + (ONE // 2 - 1)) // ONE


def _assignments(round_: ValidRound, pairs: Pairs) -> tuple[msgspec.Raw, int]:
    """The list as JSON, and its total in millionths."""
    market, task_ids, worker_ids = round_.market, round_.task_ids, round_.worker_ids
    blocks, total = [], 0
    for start in range(0, len(pairs.tasks), _BLOCK):
        block = slice(start, start + _BLOCK)
        tasks, workers = pairs.tasks[block], pairs.workers[block]
        items: Iterable[int | None] = repeat(None)
        ranks: Iterable[int | None] = repeat(None)
        if pairs.items is not None and round_.is_batch is not None:
            items = _unless_zero((pairs.items[block] + 1) * round_.is_batch[tasks])
        if market.ranks is not None:
            ranks = _unless_zero(market.ranks_of(tasks, workers))
        values = pair_values(market.difficulty.take(tasks), market.effort.take(workers))
        total += int(np.add.reduce(values))
        rows = map(
            Assignment,
            [task_ids[task] for task in tasks.tolist()],
            [worker_ids[worker] for worker in workers.tolist()],
            _doubles(values),
            items,
            ranks,
        )
        blocks.append(memoryview(_ENCODE(list(rows)))[1:-1])
    return msgspec.Raw(b"[%b]" % b",".join(blocks)), total


def _unless_zero(numbers: Any) -> list[int | None]:
    return [number or None for number in numbers.tolist()]


def _doubles(values: Any) -> list[Any]:
    if values.dtype == object or np.minimum.reduce(values) < _PLAIN_FROM:
        return [_json_number(value) for value in values.tolist()]
    doubles: list[float] = (values / ONE).tolist()  # below 2**53, so each is the nearest double
    return doubles


def _json_number(value: int) -> Any:
    if value == 0 or _PLAIN_FROM <= value < _PLAIN_BELOW:
        return value / ONE
    return msgspec.Raw(repr(value / ONE))


def _unassigned(round_: ValidRound, pairs: Pairs) -> list[Unassigned]:
    market, task_ids = round_.market, round_.task_ids
    wanted = market.overlap if market.count is None else market.overlap * market.count
    missing = wanted - np.bincount(pairs.tasks, minlength=len(task_ids))
    (tasks,) = missing.nonzero()
    if not len(tasks):
        return []
    ids = [task_ids[task] for task in tasks.tolist()]
    return list(map(Unassigned, ids, missing[tasks].tolist(), _reasons(market, tasks)))


def _reasons(market: Market, tasks: Int64s) -> list[Reason]:
    """The items of a batch are alike, so any that are short have the same reason."""
    counts = market.accepted_counts(tasks), market.fitting_counts(tasks), market.overlap[tasks]
    return [
        "too_few_accepted" if accepted < wanted else "too_large" if fit < wanted else "outcompeted"
        for accepted, fit, wanted in zip(*(column.tolist() for column in counts), strict=True)
    ]
