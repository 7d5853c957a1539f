"""The second pass of TAM-II: the lexicographically last matching of the selected tasks.

A task can change to another worker along an *alternating path*: that worker's holder moves on, and
so on, until someone takes an idle worker or the one that the task gave up. The search is a
bidirectional breadth-first search. An end that runs out has found workers that no path can both
enter and leave, and they become a block of their own.
"""

from typing import NamedTuple

import numpy as np

from tam_pipeline.market.market import Int32s, Int64s
from tam_pipeline.mechanisms.jit.compiler import INTEGER, READ32, READ64, WRITE32, kernel, step
from tam_pipeline.mechanisms.jit.memory import allocate, filled
from tam_pipeline.mechanisms.tam_ii.graph import FIXED, NOBODY, SURPLUS, TIGHT, Graph, Matching

_UNSEEN, _FORWARD, _BACKWARD = 0, 1, 2


class _Search(NamedTuple):
    """The two frontiers of one search."""

    side: Int32s  # by worker: which end has seen it
    link: Int32s  # by worker: its neighbour in the path, toward the end that saw it
    forward: Int32s  # queue of workers that the wanted worker's holder can set moving
    backward: Int32s  # queue of workers whose holders can end up filling the worker given up


@kernel(READ64, READ32, READ32, READ32, WRITE32, WRITE32, WRITE32, READ32, INTEGER)
def assign_workers(
    starts: Int64s,
    accepted: Int32s,
    reverse_starts: Int32s,
    reverse: Int32s,
    worker_of: Int32s,
    task_of: Int32s,
    block: Int32s,
    order: Int32s,
    search_budget: int,
) -> int:
    """Fixes tasks from the end of `order` until searches have read `search_budget` pairs.

    Takes a `Graph` and a `Matching`, which it changes. Returns how many tasks are left; the last
    of those is selected, and not yet fixed.
    """
    graph = Graph(starts, accepted, reverse_starts, reverse)
    matching = Matching(worker_of, task_of, block)
    size = len(block)
    search = _Search(
        filled(size, _UNSEEN),
        allocate(size, np.int32),
        allocate(size, np.int32),
        allocate(size, np.int32),
    )
    newest_block = TIGHT
    for number in block:
        newest_block = max(newest_block, number)
    for left in range(len(order), 0, -1):
        task = order[left - 1]
        if worker_of[task] == NOBODY or block[worker_of[task]] == FIXED:
            continue
        if search_budget < 0:
            return left
        pair = starts[task + 1] - 1
        while accepted[pair] != worker_of[task]:
            if block[accepted[pair]] == block[worker_of[task]]:
                read, changed = _rematch(
                    graph, matching, search, task, accepted[pair], newest_block + 1
                )
                search_budget -= read
                if changed:
                    break
                newest_block += 1
            pair -= 1
        block[worker_of[task]] = FIXED
    return 0


@step
def _rematch(
    graph: Graph, matching: Matching, search: _Search, task: int, wanted: int, new_block: int
) -> tuple[int, bool]:
    """Moves the task to `wanted`, or splits off `new_block`. Returns (pairs read, moved)."""
    given_up = matching.worker_of[task]
    surplus = matching.block[wanted] == SURPLUS
    forward_size = _see(search, search.forward, 0, wanted, _FORWARD, NOBODY)
    backward_size = _see(search, search.backward, 0, given_up, _BACKWARD, NOBODY)
    forward_head = backward_head = forward_read = backward_read = 0
    # Once the path is found, the holder of `last` moves to `onto`, which is idle or seen backward.
    last, onto = NOBODY, wanted if matching.task_of[wanted] == NOBODY else NOBODY
    while onto == NOBODY and forward_head < forward_size:
        ahead = search.forward[forward_head]
        holder = matching.task_of[ahead]
        forward_cost = forward_read + graph.starts[holder + 1] - graph.starts[holder]
        if backward_head < backward_size:
            behind = search.backward[backward_head]
            cost = backward_read + graph.reverse_starts[behind + 1] - graph.reverse_starts[behind]
            if cost < forward_cost:
                backward_head, backward_read = backward_head + 1, cost
                backward_size, last = _look_back(graph, matching, search, behind, backward_size)
                onto = NOBODY if last == NOBODY else behind
                continue
        elif not surplus:  # in the surplus block, the path may still end at an idle worker
            break
        forward_head, forward_read, last = forward_head + 1, forward_cost, ahead
        forward_size, onto = _look_ahead(graph, matching, search, ahead, forward_size)
    if onto != NOBODY:
        _flip_path(matching, search, task, last, onto)
    elif forward_head == forward_size:
        _label(matching.block, search.forward, forward_size, new_block)
    else:
        _label(matching.block, search.backward, backward_size, new_block)
    _label(search.side, search.forward, forward_size, _UNSEEN)
    _label(search.side, search.backward, backward_size, _UNSEEN)
    return forward_read + backward_read, onto != NOBODY


@step
def _look_ahead(
    graph: Graph, matching: Matching, search: _Search, worker: int, size: int
) -> tuple[int, int]:
    """Queues where the holder can go. Returns the queue's size and a path's `onto`."""
    holder = matching.task_of[worker]
    for pair in range(graph.starts[holder], graph.starts[holder + 1]):
        other = graph.accepted[pair]
        if matching.block[other] == matching.block[worker] and search.side[other] != _FORWARD:
            if search.side[other] == _BACKWARD or matching.task_of[other] == NOBODY:
                return size, other
            size = _see(search, search.forward, size, other, _FORWARD, worker)
    return size, NOBODY


@step
def _look_back(
    graph: Graph, matching: Matching, search: _Search, worker: int, size: int
) -> tuple[int, int]:
    """Queues those whose holders can come here. Returns the queue's size and a path's `last`."""
    for pair in range(graph.reverse_starts[worker], graph.reverse_starts[worker + 1]):
        other = matching.worker_of[graph.reverse[pair]]
        if matching.block[other] == matching.block[worker] and search.side[other] != _BACKWARD:
            if search.side[other] == _FORWARD:
                return size, other
            size = _see(search, search.backward, size, other, _BACKWARD, worker)
    return size, NOBODY


@step
def _see(search: _Search, queue: Int32s, size: int, worker: int, side: int, link: int) -> int:
    search.side[worker], search.link[worker], queue[size] = side, link, worker
    return size + 1


@step
def _flip_path(matching: Matching, search: _Search, task: int, last: int, onto: int) -> None:
    """Moves every task on the path to its next worker."""
    while last != NOBODY:  # turn the forward links round, so that all lead away from the task
        previous = search.link[last]
        search.link[last] = onto
        last, onto = previous, last
    matching.task_of[matching.worker_of[task]] = NOBODY
    while task != NOBODY:
        displaced = matching.task_of[onto]
        matching.task_of[onto], matching.worker_of[task] = task, onto
        task, onto = displaced, search.link[onto]


@step
def _label(labels: Int32s, queue: Int32s, size: int, label: int) -> None:
    for place in range(size):
        labels[queue[place]] = label
