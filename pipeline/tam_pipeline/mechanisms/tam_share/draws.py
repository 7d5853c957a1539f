"""The draws of a whole round, one worker at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.market import Int32s, Int64s, Keys
from tam_pipeline.mechanisms.accepted_sets import SETS, AcceptedSets
from tam_pipeline.mechanisms.jit.compiler import INTEGER, READ32, READ64, helper, kernel, step
from tam_pipeline.mechanisms.jit.memory import allocate, prefetch
from tam_pipeline.mechanisms.jit.radix_sort import sort_by_key
from tam_pipeline.mechanisms.tam_share.backlog import (
    Backlog,
    OpenQueues,
    full_backlog,
    give,
    has_candidate,
    put_back,
)
from tam_pipeline.mechanisms.tam_share.heaps import clear, heaps_for, push, size, top
from tam_pipeline.mechanisms.tam_share.tickets import (
    BYTES,
    KEYS,
    WORD,
    Word,
    mixed_with,
    next_worker_key,
    winner,
)

_AHEAD = 8  # sets between a prefetch and its use


class _Requesters(NamedTuple):
    """Either all of a round's requesters, or at the front those who are in the present draw."""

    heaps: Int32s  # of candidates
    keys: Keys
    shares: Int64s


@kernel(*SETS, *[READ64] * 4, BYTES, READ32, KEYS, READ64, READ32, WORD, WORD, INTEGER)
def draw_places(
    set_of: Int32s,
    starts: Int64s,
    accepted: Int32s,
    ranks: Int32s,
    excluded_starts: Int64s,
    excluded: Int32s,
    overlap: Int64s,
    max_per_worker: Int64s,
    effort: Int64s,
    places: Int64s,
    worker_ids: NDArray[np.uint8],
    requester_of: Int32s,
    keys: Keys,
    shares: Int64s,
    task_at: Int32s,
    for_requesters: Word,
    for_workers: Word,
    max_pairs: int,
) -> tuple[Int32s, Int32s]:
    """Returns the position of the item that got each place, and its worker, in the order drawn."""
    sets = AcceptedSets(set_of, starts, accepted, ranks, excluded_starts, excluded)
    candidates, heaps = heaps_for(requester_of, len(keys))
    backlog, queues = full_backlog(set_of, len(starts) - 1, requester_of, task_at, candidates)
    by_effort, worker_keys = _workers(effort, worker_ids, for_workers)
    bounds, sets_of_worker = _sets_by_worker(starts, accepted, by_effort)
    everyone = _Requesters(heaps, keys, shares)
    drawn = _Requesters(heaps.copy(), keys.copy(), shares.copy())
    positions, workers = allocate(max_pairs, np.int32), allocate(max_pairs, np.int32)
    pairs = 0
    for turn in range(len(by_effort)):
        worker = by_effort[turn]
        if not places[worker]:
            continue
        entered = 0
        for at in range(bounds[turn], bounds[turn + 1]):
            _look_ahead(backlog, queues, sets_of_worker, at)
            entered = _enter(backlog, queues, sets_of_worker[at], everyone, drawn, entered)
        for entrant in range(entered - 1 if len(excluded) else -1, -1, -1):
            if not has_candidate(backlog, drawn.heaps[entrant], sets, worker):
                entered = _leave(drawn, entrant, entered)
        number = 0
        while entered and number < places[worker]:
            number += 1
            place = mixed_with(worker_keys[worker], number)
            entrant = winner(for_requesters, place, drawn.keys, drawn.shares, entered)[0]
            positions[pairs] = give(backlog, drawn.heaps[entrant], overlap, max_per_worker)
            workers[pairs], pairs = worker, pairs + 1
            if not has_candidate(backlog, drawn.heaps[entrant], sets, worker):
                entered = _leave(drawn, entrant, entered)
        for entrant in range(entered):
            clear(candidates, drawn.heaps[entrant])
        put_back(backlog)
    return positions[:pairs], workers[:pairs]


@step
def _enter(
    backlog: Backlog,
    queues: OpenQueues,
    number: int,
    everyone: _Requesters,
    drawn: _Requesters,
    entered: int,
) -> int:
    """Makes a candidate of the top of each queue of a set. Returns how many are now in the draw."""
    rows, at = queues.rows, queues.starts[number]
    while at < queues.ends[number]:
        queue, requester = rows[at, 0], rows[at, 1]
        if not size(backlog.queues, queue):  # used up, so no later worker reads it
            last = queues.ends[number] = queues.ends[number] - 1
            rows[at, 0], rows[at, 1] = rows[last, 0], rows[last, 1]
            continue
        own = everyone.heaps[requester]
        if not size(backlog.candidates, own):
            drawn.heaps[entered], drawn.keys[entered] = own, everyone.keys[requester]
            drawn.shares[entered] = everyone.shares[requester]
            entered += 1
        push(backlog.candidates, own, top(backlog.queues, queue))
        at += 1
    return entered


@step
def _look_ahead(backlog: Backlog, queues: OpenQueues, numbers: Int32s, at: int) -> None:
    """Starts to load what `_enter` will read for later sets, one step of the way for each."""
    if at + 3 * _AHEAD < len(numbers):
        prefetch(queues.starts, numbers[at + 3 * _AHEAD])
        prefetch(queues.ends, numbers[at + 3 * _AHEAD])
        prefetch(queues.rows, 2 * queues.starts[numbers[at + 2 * _AHEAD]])
        row = min(queues.starts[numbers[at + _AHEAD]], len(queues.rows) - 1)
        prefetch(backlog.queues, queues.rows[row, 0])


@step
def _leave(drawn: _Requesters, entrant: int, entered: int) -> int:
    last = entered - 1
    drawn.heaps[entrant], drawn.keys[entrant] = drawn.heaps[last], drawn.keys[last]
    drawn.shares[entrant] = drawn.shares[last]
    return last


@helper
def _workers(effort: Int64s, ids: NDArray[np.uint8], for_workers: Word) -> tuple[Int32s, Keys]:
    """Returns the workers by falling effort, and each one's key."""
    keys, at = np.empty(len(effort), np.uint64), 0
    falling, workers = allocate(len(effort), np.int64), allocate(len(effort), np.int32)
    for worker in range(len(effort)):
        keys[worker], at = next_worker_key(for_workers, ids, at)
        falling[worker], workers[worker] = ~effort[worker], worker
    return sort_by_key(falling, workers)[1], keys


@helper
def _sets_by_worker(starts: Int64s, accepted: Int32s, workers: Int32s) -> tuple[Int64s, Int32s]:
    """Returns the sets that hold each of these workers in turn, laid out as `accepted` is."""
    next_of, bounds = np.zeros(len(workers), np.int64), np.zeros(len(workers) + 1, np.int64)
    for worker in accepted:
        next_of[np.uint32(worker)] += 1
    for turn in range(len(workers)):
        bounds[turn + 1] = bounds[turn] + next_of[workers[turn]]
        next_of[workers[turn]] = bounds[turn]
    numbers = allocate(len(accepted), np.int32)
    for number in range(len(starts) - 1):
        for entry in range(starts[number], starts[number + 1]):
            worker = np.uint32(accepted[np.uint64(entry)])
            numbers[np.uint64(next_of[worker])] = number
            next_of[worker] += 1
    return bounds, numbers
