"""The state of a b-matching, and how a node takes a worker who has room."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.market import Int32s, Int64s
from tam_pipeline.mechanisms.accepted_sets import AcceptedSets, set_number
from tam_pipeline.mechanisms.jit.compiler import helper, step
from tam_pipeline.mechanisms.jit.memory import allocate
from tam_pipeline.mechanisms.max_tree import BLOCK, NOWHERE, Flags, MaxTree, bar, highest, max_tree

NOBODY = -1

# A worker's `distance` estimates the moves to a worker with room, up to FAR. SEEN is added while
# they are in a search's queue, and BARRED while the node at hand may not take them.
HAS_ROOM, FAR, SEEN = 0, 63, 64
DEAD = SEEN + FAR

# The tree's score is below ALIVE for a dead worker and ALIVE for a full one. Otherwise it falls
# with the load, and then with the number of items whose long sets have the worker. Nested sets,
# such as a rule's `min` makes, then need few moves.
ALIVE = 0
_ONE_LOAD = 1 << 31
_IDLE = _ONE_LOAD * _ONE_LOAD


def _record(*fields: str) -> np.dtype[Any]:
    return np.dtype([(field, np.int32) for field in fields], align=True)


_WORKER = _record("load", "room")
# A worker's slots form a ring, in which the first has the worker's own number. Only that one has
# `resume`: the slot at which the next search begins. `begin` is the node's, for prefetching.
_SLOT = _record("node", "begin", "next", "resume")
# Its choices are choices[begin:end]. `searched` is the last search that read them. A node is
# `restricted` if it may hold several workers or exclude some, and only then has limits.
_NODE = _record("begin", "end", "searched", "restricted")
# It holds held[held_begin:held_end], and excludes excluded[excluded_begin:excluded_end].
_LIMITS = _record("held_begin", "held_end", "excluded_begin", "excluded_end")
# A search reads a long level bit by bit, for one `reader`: `left` more choices, from `cursor`.
_LEVEL = _record("searched", "reader", "cursor", "left")
# An entry in a search's queue: see `augmenting_paths`.
_VISIT = _record("worker", "resume", "parent", "slot")
_COUNTERS = _record("pairs", "slots", "searches")


class BMatching(NamedTuple):
    """Which node holds each slot, and the state that searches share."""

    choices: Int32s
    tree: MaxTree  # for runs of choices that are longer than BLOCK; it has no scores if none is
    distance: Flags  # by worker
    workers: NDArray[Any]
    slots: NDArray[Any]
    nodes: NDArray[Any]
    limits: NDArray[Any]  # by node
    held: Int32s
    excluded: Int32s
    levels: NDArray[Any]  # of long levels, by the block in which each ends
    visits: NDArray[Any]
    counters: NDArray[Any]  # one record


@helper
def empty_matching(
    choices: Int32s, excluded: Int32s, room: Int64s, scores: Int64s, max_pairs: int
) -> BMatching:
    distance, workers = allocate(len(room), np.uint8), allocate(len(room), _WORKER)
    for worker in range(len(room)):
        distance[worker] = HAS_ROOM if room[worker] else DEAD
        workers[worker].load, workers[worker].room = 0, min(room[worker], max_pairs + 1)
    indexed = choices[: len(choices) if len(scores) else 0]
    counters = np.zeros(1, _COUNTERS)
    counters[0].slots = len(room)
    return BMatching(
        choices,
        max_tree(indexed, scores),
        distance,
        workers,
        allocate(len(room) + max_pairs, _SLOT),
        allocate(max_pairs + 1, _NODE),
        allocate(max_pairs + 1, _LIMITS),
        allocate(max_pairs, np.int32),
        excluded,
        np.zeros(len(indexed) // BLOCK + 1, _LEVEL),
        allocate(2 * len(room) + max_pairs // 2 + 1, _VISIT),
        counters,
    )


@helper
def first_scores(sets: AcceptedSets, room: Int64s, count: Int64s) -> Int64s:
    """Returns each worker's score in the tree, or no scores if no set is long enough to need it."""
    longest = 0
    for number in range(len(sets.starts) - 1):
        longest = max(longest, sets.starts[number + 1] - sets.starts[number])
    scores = allocate(len(room) if longest > BLOCK else 0, np.int64)
    if longest <= BLOCK:
        return scores
    for worker in range(len(room)):
        scores[worker] = _IDLE if room[worker] else ALIVE - 1
    uses = np.zeros(len(sets.starts) - 1, np.int64)
    for task in range(len(sets.set_of) or len(uses)):
        uses[set_number(sets.set_of, task)] += count[task] if len(count) else 1
    for number in range(len(uses)):
        begin, end = sets.starts[number], sets.starts[number + 1]
        if uses[number] and end - begin > BLOCK:
            for worker in sets.accepted[begin:end]:
                scores[worker] -= uses[number]
    return scores


@step
def least_loaded(matching: BMatching, begin: int, end: int) -> int:
    """Returns the least loaded of these choices who has room and is not barred, or NOBODY."""
    if end - begin > BLOCK:
        position = highest(matching.tree, matching.distance, begin, end, ALIVE + 1)
        return NOBODY if position == NOWHERE else matching.choices[position]
    best, least = NOBODY, _ONE_LOAD
    for position in range(begin, end):
        worker = matching.choices[np.uint64(position)]
        if matching.distance[np.uint32(worker)] == HAS_ROOM:
            load = matching.workers[worker].load
            if load < least:
                best, least = worker, load
            if load == 0:
                break
    return best


@step
def take_room(matching: BMatching, node: int, worker: int) -> None:
    """Adds a slot for the node to a worker who has room."""
    row, counters, first = matching.workers[worker], matching.counters[0], matching.slots[worker]
    slot = worker
    if row.load:
        slot, counters.slots = counters.slots, counters.slots + 1
        matching.slots[slot].next = first.next
    first.next, first.resume = slot, slot
    matching.slots[slot].node, matching.slots[slot].begin = node, matching.nodes[node].begin
    row.load, row.room, counters.pairs = row.load + 1, row.room - 1, counters.pairs + 1
    matching.distance[worker] = row.room == 0
    if len(matching.tree.scores):
        scores = matching.tree.scores
        scores[worker] = scores[worker] - _ONE_LOAD if row.room else ALIVE


@step
def set_barred(matching: BMatching, node: int, flag: int) -> None:
    """Sets or clears BARRED on the workers whom the node holds or excludes."""
    if matching.nodes[node].restricted:
        distance, limits = matching.distance, matching.limits[node]
        bar(distance, matching.held, limits.held_begin, limits.held_end, flag)
        bar(distance, matching.excluded, limits.excluded_begin, limits.excluded_end, flag)
