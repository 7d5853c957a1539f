"""Incremental bipartite b-matching by augmenting paths. TAM-II and tam-tier share it.

A worker has a *slot* for each task that it can take. A *node* is a task with a run of `choices`:
the workers among whom it may be moved. An *augmenting path* moves a slot's holder to another of its
choices, and so on, until one takes an empty slot. A taken slot is never empty again, so a failed
search proves that no later path can cross the workers that it saw. They are marked *dead*, and all
failed searches together cost one pass over the pairs.

Searches leave behind an estimate of each worker's distance from an empty slot, and later ones
head for the lowest. The estimates decide how soon a path is found, never whether it is.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.mechanisms.jit.compiler import helper, step
from tam_pipeline.mechanisms.jit.memory import allocate, prefetch
from tam_pipeline.rounds.market import Int32s, Int64s

# A worker's `distance` is a number of moves up to _FAR, plus _SEEN while it is in the queue.
_HAS_ROOM, _FAR, _SEEN = 0, 127, 128
DEAD = _SEEN + _FAR

HIGH_DEGREE = 32  # choices, above which it pays to look for the one in least demand

_NOBODY = -1
_SOURCES = 64  # choices that one search starts from, so that a long node is not read for each slot
_HOLDERS = 4  # slots that one visit tries, so that a large worker does not hold up the search
_CAREFUL_PICKS = 8  # slots of one node that are chosen by demand, since each reads all of it
_BREADTH = 8  # one visit in this many is the oldest in the queue, in case the estimates mislead


def _record(*fields: str) -> np.dtype[Any]:
    return np.dtype([(field, np.int32) for field in fields], align=True)


# Its slots are slots[first : first + size]. A search tries them from `resume`, where the last one
# left off; while the worker has room, `resume` is its first empty slot.
_WORKER = _record("first", "size", "resume")
_SLOT = _record("node", "choice")
# No choice before `untried` will ever have room for it. `seen` is the matching's `taken` when a
# search last read its choices.
_NODE = _record("begin", "end", "untried", "seen")
# The worker's slots from the `turn`th are yet to be tried (_NOBODY: none). If one can be freed, it
# is filled by `choice` from `slot`, which the visit `parent` tried; with none, by the new node.
_VISIT = _record("worker", "turn", "parent", "slot", "choice")


class BMatching(NamedTuple):
    """Which node holds each slot, and the state that searches share."""

    choices: Int32s  # a worker, or ~worker while the node holds it
    demand: Int32s  # by worker: about how many nodes name it
    distance: NDArray[np.uint8]  # by worker
    workers: NDArray[Any]
    slots: NDArray[Any]
    nodes: NDArray[Any]
    visits: NDArray[Any]  # the queue of the current search
    taken: Int64s  # one number: how many slots


@helper
def empty_matching(choices: Int32s, sizes: Int32s, demand: Int32s, max_nodes: int) -> BMatching:
    """Worker `w` has `sizes[w]` slots. The matching takes over `choices`."""
    distance, workers = allocate(len(sizes), np.uint8), allocate(len(sizes), _WORKER)
    total = 0
    for worker in range(len(sizes)):
        distance[worker] = _HAS_ROOM if sizes[worker] else DEAD
        row = workers[worker]
        row.first, row.size, row.resume = total, sizes[worker], 0
        total += max(sizes[worker], 1)  # without capacities, slots are then numbered like workers
    slots, visits = allocate(total, _SLOT), allocate(total, _VISIT)
    nodes, taken = allocate(min(max_nodes, total + 1), _NODE), allocate(np.int64(1), np.int64)
    taken[0] = 0
    return BMatching(choices, demand, distance, workers, slots, nodes, visits, taken)


@step
def taken_slots(matching: BMatching, worker: int) -> range:
    row = matching.workers[worker]
    taken = row.resume if matching.distance[worker] == _HAS_ROOM else row.size
    return range(row.first, row.first + taken)


@step
def match_node(matching: BMatching, node: int, begin: int, end: int, wanted: int) -> int:
    """Matches a new node to up to `wanted` of `choices[begin:end]`, and returns to how many.

    The caller numbers nodes from 0, and uses the number of one that got nothing again.
    """
    row = matching.nodes[node]
    row.begin, row.end, row.untried, row.seen = begin, end, begin, _NOBODY
    got = 0
    while got < wanted and _has_choice_with_room(matching, node):
        if end - begin > HIGH_DEGREE and got < _CAREFUL_PICKS:
            _put_lowest_demand_first(matching, node)
        _take_empty_slot(matching, node)
        got += 1
    while got < wanted and begin < end:
        if _augment(matching, node, begin, min(begin + _SOURCES, end)):
            got += 1
        else:
            begin += _SOURCES
    return got


@step
def _has_choice_with_room(matching: BMatching, node: int) -> bool:
    """If so, it is the node's `untried`."""
    row = matching.nodes[node]
    for choice in range(row.untried, row.end):
        worker = matching.choices[choice]
        if worker >= 0 and matching.distance[worker] == _HAS_ROOM:
            row.untried = choice
            return True
    row.untried = row.end
    return False


@step
def _put_lowest_demand_first(matching: BMatching, node: int) -> None:
    """Of the choices with room. Nested nodes, such as a rule's `min` makes, then need no moves."""
    row, choices = matching.nodes[node], matching.choices
    best, least = row.untried, matching.demand[choices[row.untried]]
    for choice in range(row.untried, row.end):
        worker = choices[choice]
        if (
            worker >= 0
            and matching.demand[worker] < least
            and matching.distance[worker] == _HAS_ROOM
        ):
            best, least = choice, matching.demand[worker]
    choices[row.untried], choices[best] = choices[best], choices[row.untried]


@step
def _take_empty_slot(matching: BMatching, node: int) -> None:
    choice = matching.nodes[node].untried
    worker = matching.choices[choice]
    row = matching.workers[worker]
    matching.distance[worker] = row.resume + 1 == row.size
    matching.taken[0] += 1
    _fill_slot(matching, node, choice, row.first + row.resume)


@step
def _fill_slot(matching: BMatching, node: int, choice: int, slot: int) -> None:
    row = matching.workers[matching.choices[choice]]
    row.resume = slot + 1 - row.first if slot + 1 < row.first + row.size else 0
    matching.slots[slot].node, matching.slots[slot].choice = node, choice
    matching.choices[choice] = ~matching.choices[choice]


@step
def _augment(matching: BMatching, node: int, begin: int, end: int) -> bool:
    """Matches `node` to one of these choices, if an augmenting path starts there."""
    visits = matching.visits
    count, promising, _ = _queue_choices(matching, begin, end, _NOBODY, _NOBODY, 0)
    oldest = made = 0
    while oldest < count:
        if visits[oldest].turn == _NOBODY:
            oldest += 1
            continue
        made += 1
        follow = promising != _NOBODY and made % _BREADTH != 0
        place = promising if follow else oldest
        count, found, slot = _visit(matching, node, place, count)
        if slot != _NOBODY:
            for queued in range(count):
                matching.distance[visits[queued].worker] &= _FAR
            _flip_path(matching, node, place, slot)
            return True
        if promising in (place, _NOBODY):
            promising = found
    for queued in range(count):
        matching.distance[visits[queued].worker] = DEAD
    return False


@step
def _visit(matching: BMatching, node: int, place: int, count: int) -> tuple[int, int, int]:
    """Tries a worker's next few holders.

    Returns the queue's length, its most promising new visit, and a slot whose holder can move to
    an empty one.
    """
    visit = matching.visits[place]
    row = matching.workers[visit.worker]
    promising, nearest, stop = _NOBODY, _FAR - 1, min(visit.turn + _HOLDERS, row.size)
    for turn in range(row.resume + visit.turn, row.resume + stop):
        slot = row.first + (turn if turn < row.size else turn - row.size)
        prefetch(matching.choices, matching.slots[slot].choice)
        mover = matching.slots[slot].node
        moves = matching.nodes[mover]
        if moves.seen != matching.taken[0]:
            if _has_choice_with_room(matching, mover):
                return count, _NOBODY, slot
            moves.seen = matching.taken[0]
            parent = _NOBODY if mover == node else place  # the new node need not give up a slot
            count, best, distance = _queue_choices(
                matching, moves.begin, moves.end, parent, slot, count
            )
            if distance <= nearest or promising == _NOBODY:
                promising, nearest = best, min(distance, nearest)
    if row.size <= _HOLDERS:
        matching.distance[visit.worker] = _SEEN + nearest + 1
    elif stop < row.size:
        matching.visits[count] = visit
        matching.visits[count].turn = stop
        count += 1
    visit.turn = _NOBODY
    return count, promising, _NOBODY


@step
def _queue_choices(
    matching: BMatching, begin: int, end: int, parent: int, slot: int, count: int
) -> tuple[int, int, int]:
    """Returns the queue's length, its most promising new visit, and the least distance of all."""
    promising, least_new, least = _NOBODY, _SEEN, _FAR
    for choice in range(begin, end):
        worker = matching.choices[choice]
        if worker >= 0:
            distance: Any = np.int64(matching.distance[worker])  # Numba's `int` would not widen it
            least = min(least, distance & _FAR)
            if distance < _SEEN:
                matching.distance[worker] = _SEEN + distance
                visit = matching.visits[count]
                visit.worker, visit.turn = worker, 0
                visit.parent, visit.slot, visit.choice = parent, slot, choice
                promising = count if distance < least_new else promising
                least_new = min(least_new, distance)
                count += 1
    if promising != _NOBODY:
        prefetch(matching.slots, matching.visits[promising].worker)
    return count, promising, least


@step
def _flip_path(matching: BMatching, node: int, last: int, slot: int) -> None:
    """The holder of `slot` takes an empty one, and each mover before it the one just freed."""
    slots = matching.slots
    _take_empty_slot(matching, slots[slot].node)
    while last != _NOBODY:
        visit = matching.visits[last]
        matching.choices[slots[slot].choice] = visit.worker
        mover = node if visit.parent == _NOBODY else slots[visit.slot].node
        _fill_slot(matching, mover, visit.choice, slot)
        last, slot = visit.parent, visit.slot
