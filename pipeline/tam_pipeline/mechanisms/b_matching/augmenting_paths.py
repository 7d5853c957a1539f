"""The search for an augmenting path: breadth first, with most steps guided by distance labels.

The queue holds *visits*. A visit to a worker tries their slots from `resume`. If one can be freed,
it goes to the holder of `slot`, which the visit `parent` tried; with no parent, to the new node.
A visit with `~node` in place of a worker reads on in that node's long level.

Searches leave behind an estimate of each worker's distance from room, and later ones head for the
lowest. The estimates decide how soon a path is found, never whether it is.
"""

from typing import Any

import numpy as np

from tam_pipeline.mechanisms.accepted_sets import holds
from tam_pipeline.mechanisms.b_matching.state import (
    ALIVE,
    DEAD,
    FAR,
    NOBODY,
    SEEN,
    BMatching,
    least_loaded,
    set_barred,
    take_room,
)
from tam_pipeline.mechanisms.jit.compiler import step
from tam_pipeline.mechanisms.jit.memory import prefetch
from tam_pipeline.mechanisms.max_tree import BARRED, BLOCK, next_at_least

_UNTRIED, _DONE = -1, -2  # in place of a visit's `resume`
_HOLDERS = 4  # slots that one visit tries, so that a large worker does not hold up the search
_CHUNK = 16  # workers that one visit queues from a long level
_BREADTH = 8  # one visit in this many is the oldest in the queue, in case the estimates mislead

_Queued = tuple[int, int, int]  # the queue's length, its most promising new visit, and a distance


@step
def augment(matching: BMatching, node: int) -> int:
    """Frees a slot for a new node whose choices have no room. Returns its worker, or NOBODY."""
    visits = matching.visits
    matching.counters[0].searches += 1
    set_barred(matching, node, BARRED)
    count, promising, _ = _queue_choices(matching, node, NOBODY, NOBODY, 0)
    set_barred(matching, node, 0)
    oldest = made = 0
    while oldest < count:
        if visits[oldest].resume == _DONE:
            oldest += 1
            continue
        made += 1
        follow = promising != NOBODY and made % _BREADTH != 0
        place = promising if follow else oldest
        if visits[place].worker < 0:
            count, found = _read_on(matching, place, count), NOBODY
        else:
            count, found, slot, free = _visit(matching, place, count)
            if free != NOBODY:
                _unmark(matching, count)
                return _flip_path(matching, node, place, slot, free)
        if promising in (place, NOBODY):
            promising = found
    _mark_dead(matching, count)
    return NOBODY


@step
def _visit(matching: BMatching, place: int, count: int) -> tuple[int, int, int, int]:
    """Tries a worker's next few holders.

    Returns the queue's length and its most promising new visit. If a holder can move to a worker
    with room, it also returns that holder's slot and that worker.
    """
    visit, slots = matching.visits[place], matching.slots
    first, is_new = slots[visit.worker].resume, visit.resume == _UNTRIED
    slot = first if is_new else visit.resume
    promising, nearest = NOBODY, FAR - 1
    visit.resume = _DONE
    for _ in range(_HOLDERS):
        prefetch(matching.choices, slots[slot].begin)
        mover = slots[slot].node
        row = matching.nodes[mover]
        if row.searched != matching.counters[0].searches:
            set_barred(matching, mover, BARRED)
            matching.distance[visit.worker] |= BARRED  # or the estimate would feed on itself
            free = least_loaded(matching, row.begin, row.end)
            if free == NOBODY:
                count, best, distance = _queue_choices(matching, mover, place, slot, count)
                if distance <= nearest or promising == NOBODY:
                    promising, nearest = best, min(distance, nearest)
            set_barred(matching, mover, 0)
            matching.distance[visit.worker] &= BARRED - 1
            if free != NOBODY:
                return count, NOBODY, slot, free
        slot = slots[slot].next
        if slot == first:
            if is_new:
                matching.distance[visit.worker] = SEEN + min(nearest + 1, FAR - 1)
            return count, promising, NOBODY, NOBODY
    matching.visits[count] = visit
    matching.visits[count].resume = slot
    return count + 1, promising, NOBODY, NOBODY


@step
def _queue_choices(matching: BMatching, node: int, parent: int, slot: int, count: int) -> _Queued:
    """Queues a node's choices, but for the barred. The distance is the least among them."""
    row = matching.nodes[node]
    row.searched = matching.counters[0].searches
    if row.end - row.begin > BLOCK:
        longer = _queue_long_level(matching, node, parent, slot, count)
        return longer, count if longer > count else NOBODY, FAR
    promising, least_new, least = NOBODY, SEEN, FAR
    for position in range(row.begin, row.end):
        worker = matching.choices[np.uint64(position)]
        distance: Any = np.int64(matching.distance[np.uint32(worker)])  # `int` would not widen it
        least = min(least, distance & ~SEEN)
        if distance < SEEN:
            promising = count if distance < least_new else promising
            least_new = min(least_new, distance)
            count = _queue(matching, worker, parent, slot, count)
    if promising != NOBODY:
        prefetch(matching.slots, matching.visits[promising].worker)
    return count, promising, least


@step
def _queue_long_level(matching: BMatching, node: int, parent: int, slot: int, count: int) -> int:
    """The first node that a search meets in a level reads it. The others add whom that one bars."""
    row = matching.nodes[node]
    level = matching.levels[row.end // BLOCK]
    if level.searched != row.searched:
        level.searched, level.reader, level.left = row.searched, node, row.end - row.begin
        return _queue_chunk(matching, node, parent, slot, count)
    if matching.nodes[level.reader].restricted:
        limits = matching.limits[level.reader]
        for index in range(limits.held_begin, limits.held_end):
            count = _queue(matching, matching.held[index], parent, slot, count)
        for index in range(limits.excluded_begin, limits.excluded_end):
            worker = matching.excluded[index]
            is_new = matching.distance[worker] < SEEN
            if is_new and holds(matching.choices, row.begin, row.end, worker):
                count = _queue(matching, worker, parent, slot, count)
    return count


@step
def _read_on(matching: BMatching, place: int, count: int) -> int:
    visit = matching.visits[place]
    visit.resume = _DONE
    set_barred(matching, ~visit.worker, BARRED)
    count = _queue_chunk(matching, ~visit.worker, visit.parent, visit.slot, count)
    set_barred(matching, ~visit.worker, 0)
    return count


@step
def _queue_chunk(matching: BMatching, node: int, parent: int, slot: int, count: int) -> int:
    """Each search reads on from where the last stopped, since the holders there are untried."""
    row, stop = matching.nodes[node], count + _CHUNK
    level = matching.levels[row.end // BLOCK]
    while level.left > 0 and count < stop:
        begin = level.cursor if row.begin <= level.cursor < row.end else row.begin
        position = next_at_least(matching.tree, begin, row.end, ALIVE)
        if position < row.end:
            count = _queue(matching, matching.choices[position], parent, slot, count)
            position += 1
        level.cursor, level.left = position, level.left - (position - begin)
    return _append(matching, ~node, parent, slot, count) if level.left > 0 else count


@step
def _queue(matching: BMatching, worker: int, parent: int, slot: int, count: int) -> int:
    if matching.distance[worker] >= SEEN:
        return count
    matching.distance[worker] += SEEN
    return _append(matching, worker, parent, slot, count)


@step
def _append(matching: BMatching, worker: int, parent: int, slot: int, count: int) -> int:
    visit = matching.visits[count]
    visit.worker, visit.resume, visit.parent, visit.slot = worker, _UNTRIED, parent, slot
    return count + 1


@step
def _unmark(matching: BMatching, count: int) -> None:
    for place in range(count):
        worker = matching.visits[place].worker
        if worker >= 0:
            matching.distance[worker] &= FAR


@step
def _mark_dead(matching: BMatching, count: int) -> None:
    for place in range(count):
        worker = matching.visits[place].worker
        if worker >= 0:
            matching.distance[worker] = DEAD
            if len(matching.tree.scores):
                matching.tree.scores[worker] = ALIVE - 1


@step
def _flip_path(matching: BMatching, node: int, place: int, slot: int, free: int) -> int:
    """The holder of `slot` moves to `free`, and each holder before it to the slot just freed.

    Returns the worker whom the new node gets.
    """
    slots, mover, onto = matching.slots, matching.slots[slot].node, free
    take_room(matching, mover, free)
    while place != NOBODY:
        visit = matching.visits[place]
        if matching.nodes[mover].restricted:
            held, limits = matching.held, matching.limits[mover]
            for index in range(limits.held_begin, limits.held_end):
                held[index] = onto if held[index] == visit.worker else held[index]
        mover = node if visit.parent == NOBODY else slots[visit.slot].node
        slots[slot].node, slots[slot].begin = mover, matching.nodes[mover].begin
        slots[visit.worker].resume = slots[slot].next
        place, slot, onto = visit.parent, visit.slot, visit.worker
    return onto
