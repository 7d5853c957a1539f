"""An upper bound on the bytes of a result, from the round alone.

It follows the layout that `results.writer` writes, and a test checks that the two agree.
"""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from tam_pipeline.market.market import ONE, Int64s, Market
from tam_pipeline.market.valid_round import ValidRound

# The bytes of each row, less its ids and numbers.
ASSIGNMENT_ROW = len('{"task":,"worker":,"value":},')
UNASSIGNED_ROW = len('{"task":,"missing":,"reason":"too_few_accepted"},')
ITEM_OR_RANK = len(',"item":')

_FRAME = 600  # the result's own keys, its id, its hashes and a drawn seed
_LONGEST_VALUE = 22  # as in 1.2345678901234567e+17
_MAX_ESCAPED = 6  # bytes for one character, as in \u001f
_ROUGH_UP_TO = 2**17  # bytes, below which a tighter bound is not worth its time


def result_bound(round_: ValidRound, limit: int) -> int:
    """Returns a size that no result of the round can pass. Near `limit` it is always tight."""
    frame, market = frame_bytes(round_), round_.market
    plain_ids = round_.ids_json.isascii() and b"\\" not in round_.ids_json
    if "overlap" not in round_.given and market.count is None and market.ranks is None:
        worker = max(map(len, round_.worker_ids), default=0) * (1 if plain_ids else _MAX_ESCAPED)
        row = ASSIGNMENT_ROW + worker + _LONGEST_VALUE  # a task has one row, of either kind
        rough = frame + len(round_.ids_json) + row * len(round_.task_ids)
        if rough <= min(limit, _ROUGH_UP_TO):
            return rough
    return frame + _rows_bound(round_, plain_ids)


def frame_bytes(round_: ValidRound) -> int:
    """Returns a bound on all of a result but its rows."""
    size = _FRAME + len(round_.metadata) + _MAX_ESCAPED * len(round_.seed or "")
    for warning in round_.warnings:
        size += len(msgspec.json.encode(warning)) + len('"code":"message":,')
    return size


def id_bytes(ids: Sequence[str], *, plain: bool = False) -> Int64s:
    """Returns the bytes of each id as JSON. `plain` promises ASCII that needs no escapes."""
    texts = ids if plain else map(msgspec.json.encode, ids)
    return np.fromiter(map(len, texts), np.int64, len(ids)) + 2 * plain


def value_bytes(largest_product: int, *, whole: bool) -> int:
    """Returns a bound on the bytes of a value, given the largest difficulty x effort."""
    digits = len(str(largest_product // ONE**2 + 1))
    return min(digits + (2 if whole and digits < 16 else 7), _LONGEST_VALUE)


def _rows_bound(round_: ValidRound, plain_ids: bool) -> int:
    """Assumes as many assignments as both sides allow, and that they have the longest ids."""
    market = round_.market
    if not round_.task_ids:
        return 0
    task_bytes = id_bytes(round_.task_ids, plain=plain_ids)
    worker_bytes = id_bytes(round_.worker_ids, plain=plain_ids)
    items = market.counts
    wanted = items * market.overlap
    unassigned = UNASSIGNED_ROW + task_bytes + _digits(wanted)

    task_slots = items * np.minimum(market.overlap, market.accepted_counts(np.arange(len(items))))
    worker_slots = market.places
    rows = min(_fitting(market, task_slots), worker_slots.sum(dtype=float))
    if not rows:
        return int(unassigned.sum())

    shortest = worker_bytes.min()
    row_bytes = ASSIGNMENT_ROW + task_bytes + shortest + _number_bytes(round_)
    # A task that wants one worker has an assignment or an unassigned row, never both.
    row_bytes = np.where(wanted == 1, np.maximum(row_bytes - unassigned, 0), row_bytes)
    return (
        int(unassigned.sum())
        + _longest(rows, row_bytes, task_slots)
        + _longest(rows, worker_bytes - shortest, worker_slots)
    )


def _number_bytes(round_: ValidRound) -> Any:
    """Returns the bytes of an assignment's value, item and rank: by task, or one for all."""
    market = round_.market
    whole = not ((market.difficulty % ONE).any() or (market.effort % ONE).any())
    size: Any = value_bytes(int(market.difficulty.max()) * int(market.effort.max()), whole=whole)
    if market.count is not None and round_.is_batch is not None:
        size += round_.is_batch * (ITEM_OR_RANK + _digits(market.count))
    if market.ranks is not None:
        size += ITEM_OR_RANK + len(str(market.ranks.max(initial=0)))
    return size


def _fitting(market: Market, task_slots: Int64s) -> float:
    """Returns how many of the slots fit in all the capacity, the smallest workloads first."""
    order = market.workload.argsort()
    slots, workloads = task_slots[order], market.workload[order].astype(float)
    taken_before = (slots * workloads).cumsum() - slots * workloads
    room = market.capacity.sum(dtype=float) * (1 + 1e-9)  # above the error of adding doubles
    return float(np.clip((room - taken_before) // workloads, 0, slots).sum())


def _longest(rows: float, sizes: Int64s, slots: Int64s) -> int:
    """Returns the sum of the `rows` largest sizes, of which each can occur `slots` times."""
    by_size = np.bincount(sizes, slots)[::-1]
    taken = np.clip(rows - (by_size.cumsum() - by_size), 0, by_size)
    return int((taken * np.arange(len(by_size))[::-1]).sum())


def _digits(numbers: Int64s) -> Int64s:
    return np.searchsorted(10 ** np.arange(19), numbers, "right")
