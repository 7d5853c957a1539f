"""Incremental bipartite b-matching by augmenting paths. TAM-II and tam-tier share it.

In a *b-matching*, an item may have several workers and a worker several items, each up to a limit.
Items come one after another. Each goes through its levels (see `accepted_sets`), best first, and
gets as many workers of each as can be had without unmatching anyone. An item at one level is a
*node*, and may be moved among that level's workers, its *choices*. A *slot* is one node's hold on
one worker. A level is *long* if it has more than `max_tree.BLOCK` workers.

A node first takes workers who have room, the least loaded first. Then it looks for *augmenting
paths*: a slot's holder moves to another of its choices, and so on, until one takes a worker with
room. A slot is never emptied, so a failed search proves that no later path can cross the workers
that it saw. They are marked *dead*, and all failed searches together read each set about once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.market import Int32s, Int64s
from tam_pipeline.mechanisms.accepted_sets import (
    SETS,
    AcceptedSets,
    excluded_range,
    excludes,
    max_pairs,
    set_number,
    set_range,
)
from tam_pipeline.mechanisms.b_matching.augmenting_paths import augment
from tam_pipeline.mechanisms.b_matching.state import (
    ALIVE,
    DEAD,
    NOBODY,
    BMatching,
    empty_matching,
    first_scores,
    least_loaded,
    set_barred,
    take_room,
)
from tam_pipeline.mechanisms.jit.compiler import READ32, READ64, helper, kernel, step
from tam_pipeline.mechanisms.jit.memory import allocate, prefetch
from tam_pipeline.mechanisms.max_tree import BARRED, BLOCK, Flags, next_at_least

_AHEAD = 8  # items between one stage of prefetching and the next


class Matched(NamedTuple):
    """What `b_matching` returns. The pairs go by worker."""

    places: Int32s  # of each pair's item in the order
    workers: Int32s
    distance: Flags  # by worker: see `state`

    @property
    def dead(self) -> NDArray[np.bool_]:
        """By worker: whether no augmenting path can cross them."""
        return np.equal(self.distance, DEAD)


@kernel(*SETS, READ32, READ32, READ64, READ64, READ64, READ32)
def b_matching(
    set_of: Int32s,
    starts: Int64s,
    accepted: Int32s,
    ranks: Int32s,
    excluded_starts: Int64s,
    excluded: Int32s,
    choices: Int32s,
    level_ends: Int32s,
    room: Int64s,
    overlap: Int64s,
    count: Int64s,
    tasks: Int32s,
) -> tuple[Int32s, Int32s, Flags]:
    """Matches an item of each of `tasks` in turn, and returns the fields of `Matched`.

    It takes `AcceptedSets`, and then what `best_first` returns. If `level_ends` is empty, each set
    is one level. `room` is how many items each worker takes. `overlap` and `count` are the
    market's, or empty for 1. `count` only steers the choice among equal workers.
    """
    sets = AcceptedSets(set_of, starts, accepted, ranks, excluded_starts, excluded)
    size = max_pairs(sets, room, overlap, tasks)
    matching = empty_matching(choices, excluded, room, first_scores(sets, room, count), size)
    place_of_node = allocate(size + 1, np.int32)
    exhausted = np.zeros(len(set_of) or len(starts), np.uint8)  # by task: its last item got nobody
    node = 0
    for place in range(len(tasks)):
        if place + 2 * _AHEAD < len(tasks):
            _prefetch_for(sets, choices, level_ends, overlap, tasks, place)
        task = tasks[place]
        if exhausted[task]:
            continue
        position, end = set_range(sets, task)
        wanted, first_node = overlap[task] if len(overlap) else 1, node
        while wanted:
            position = _next_alive(matching, position, end)
            if position == end:
                break
            if excludes(sets, task, choices[position]):  # a search in vain would move the cursors
                position += 1
                continue
            level_end = level_ends[position] if len(level_ends) else end
            barred = excluded_range(sets, task)
            got = _match_node(matching, node, position, level_end, barred, wanted)
            place_of_node[node] = place
            node, wanted, position = node + (got > 0), wanted - got, level_end
        exhausted[task] = node == first_node
    places, workers = _matched_pairs(matching, place_of_node)
    return places, workers, matching.distance


@step
def _prefetch_for(
    sets: AcceptedSets, choices: Int32s, ends: Int32s, overlap: Int64s, tasks: Int32s, place: int
) -> None:
    """Prefetches for two later items: where one's set is, and the other's set itself."""
    far, near = tasks[place + 2 * _AHEAD], tasks[place + _AHEAD]
    prefetch(sets.starts, set_number(sets.set_of, far))
    prefetch(overlap, far if len(overlap) else 0)
    begin, end = set_range(sets, near)
    prefetch(choices, begin)
    prefetch(choices, end - 1)
    prefetch(ends, begin if len(ends) else 0)


@step
def _next_alive(matching: BMatching, position: int, end: int) -> int:
    """Returns the first position from here on whose worker is not dead, or else `end`."""
    if end - position > BLOCK:
        return next_at_least(matching.tree, position, end, ALIVE)
    while position < end and matching.distance[matching.choices[position]] == DEAD:
        position += 1
    return position


@step
def _match_node(
    matching: BMatching, node: int, begin: int, end: int, barred: tuple[int, int], wanted: int
) -> int:
    """Matches a new node to up to `wanted` of `choices[begin:end]`, and returns to how many.

    `barred` is the range of its exclusions. The number of a node that gets nobody is used again.
    """
    row = matching.nodes[node]
    row.begin, row.end, row.searched = begin, end, NOBODY
    row.restricted = wanted > 1 or barred[0] < barred[1]
    if row.restricted:
        limits = matching.limits[node]
        limits.held_begin = limits.held_end = matching.counters[0].pairs
        limits.excluded_begin, limits.excluded_end = barred
    got = 0
    set_barred(matching, node, BARRED)
    while got < wanted:
        worker = least_loaded(matching, begin, end)
        if worker == NOBODY:
            break
        take_room(matching, node, worker)
        _hold(matching, node, worker)
        matching.distance[worker] |= BARRED if row.restricted else 0
        got += 1
    set_barred(matching, node, 0)
    while got < wanted:
        worker = augment(matching, node)
        if worker == NOBODY:
            break
        _hold(matching, node, worker)
        got += 1
    return got


@step
def _hold(matching: BMatching, node: int, worker: int) -> None:
    if matching.nodes[node].restricted:
        limits = matching.limits[node]
        matching.held[limits.held_end] = worker
        limits.held_end += 1


@helper
def _matched_pairs(matching: BMatching, place_of_node: Int32s) -> tuple[Int32s, Int32s]:
    size = np.int64(matching.counters[0].pairs)
    places, workers, count = allocate(size, np.int32), allocate(size, np.int32), 0
    for worker in range(len(matching.workers)):
        slot = worker
        for _ in range(matching.workers[worker].load):
            places[count], workers[count] = place_of_node[matching.slots[slot].node], worker
            slot, count = matching.slots[slot].next, count + 1
    return places, workers
