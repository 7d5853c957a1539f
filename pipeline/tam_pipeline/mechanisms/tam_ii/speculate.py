"""Fixes most of a block at once: it guesses by the Karp-Sipser rule, and verifies afterwards.

Each task in turn takes its last-listed worker without a search, and whatever that forces is done
at once: a task with one worker left takes it, and so does a worker with one task left when none
can stay idle. A choice that strands someone is impossible, so the task tries its next.

No task thus passes over a worker that it could have had. So if the tasks that remain after some
prefix of the guesses can all be matched, that prefix is exactly what searching would have given.
On random rounds the first wrong guess comes close to the end.
"""

from typing import NamedTuple

import numpy as np

from tam_pipeline.market.market import Int32s, Int64s
from tam_pipeline.mechanisms.jit.compiler import INTEGER, READ32, READ64, helper, kernel, step
from tam_pipeline.mechanisms.jit.memory import allocate, filled
from tam_pipeline.mechanisms.tam_ii.graph import FIXED, NOBODY, Graph, Matching
from tam_pipeline.mechanisms.tam_ii.select_tasks import own_lists, select_tasks

_GONE = 1 << 30  # added to the count of a task or worker that is out of play
_FIRST_HOLDOUT = 64  # the first proof leaves out at least one guess in this many


def speculate(graph: Graph, matching: Matching, order: Int32s) -> int:
    """Fixes what can be proved in the block of the last task of `order`.

    Returns 0 if that was anything, or else the number of pairs that were read in vain.
    """
    within = int(matching.block[matching.worker_of[order[-1]]])
    held = matching.worker_of[order]
    tasks = order[(held != NOBODY) & (matching.block[held] == within)]
    guessed_tasks, guessed_workers, pairs = _karp_sipser(*graph, matching.block, within, tasks)
    held_out = max(2 * (len(tasks) - len(guessed_tasks)), len(tasks) // _FIRST_HOLDOUT, 1)
    while (trusted := len(tasks) - held_out) > 0:
        if _adopt(graph, matching, tasks, guessed_tasks[:trusted], guessed_workers[:trusted]):
            return 0
        held_out *= 2
    return pairs


def _adopt(
    graph: Graph, matching: Matching, members: Int32s, tasks: Int32s, workers: Int32s
) -> bool:
    """Fixes these pairs, if the other members of their block can be matched around them."""
    within = int(matching.block[workers[0]])
    block = matching.block.copy()
    block[workers] = FIXED
    guessed = np.zeros(len(matching.worker_of), np.bool_)
    guessed[tasks] = True
    others = members[~guessed[members]]
    room = (block == within).astype(np.int64)
    matched = select_tasks(own_lists(graph.starts, graph.accepted), others, room)
    if len(matched.places) < len(others):
        return False
    others, their_workers = others[matched.places], matched.workers
    matching.task_of[matching.block == within] = NOBODY
    matching.task_of[workers], matching.worker_of[tasks] = tasks, workers
    matching.task_of[their_workers], matching.worker_of[others] = others, their_workers
    matching.block[:] = block
    return True


class _State(NamedTuple):
    """The degrees that remain, and the guesses so far."""

    options: Int32s  # by task: the workers that it has left
    demand: Int32s  # by worker: the tasks that it has left
    tasks: Int32s  # with `workers`, the guesses in the order in which they were made
    workers: Int32s
    forced: Int32s  # a stack of tasks and ~workers that have one partner left
    counters: Int64s  # see below


_MADE = 0  # guesses that stand
_PENDING = 1  # height of `forced`
_SPARE = 2  # workers that someone still accepts, less the tasks that remain
_UNDO_BUDGET = 3  # pairs that may still be read in taking guesses back


@kernel(READ64, READ32, READ32, READ32, READ32, INTEGER, READ32)
def _karp_sipser(
    starts: Int64s,
    accepted: Int32s,
    reverse_starts: Int32s,
    reverse: Int32s,
    block: Int32s,
    within: int,
    members: Int32s,
) -> tuple[Int32s, Int32s, int]:
    """Guesses workers for `members`, from the last, until one is stuck.

    Takes a `Graph`, each worker's block, and the number and tasks of one block. Returns the guessed
    tasks and workers in the order of guessing, and how many pairs the members have.
    """
    graph = Graph(starts, accepted, reverse_starts, reverse)
    state = _set_up(graph, block, within, members)
    pairs = state.counters[_UNDO_BUDGET]
    none_spare = False
    for place in range(len(members) - 1, -1, -1):
        if not none_spare and state.counters[_SPARE] == 0:
            none_spare = True
            for worker in range(len(block)):
                if state.demand[worker] == 1:
                    _push(state, ~worker)
        if not _propagate(graph, state, none_spare):
            break
        task = members[place]
        if state.options[task] < _GONE and not _choose(graph, state, task, none_spare):
            break
    return state.tasks[: state.counters[_MADE]], state.workers[: state.counters[_MADE]], pairs


@helper
def _set_up(graph: Graph, block: Int32s, within: int, members: Int32s) -> _State:
    # Counts of those out of play go down and up with the rest, which saves a test for each pair.
    options, demand = filled(len(graph.starts) - 1, 2 * _GONE - 1), allocate(len(block), np.int32)
    for worker in range(len(block)):
        demand[worker] = 0 if block[worker] == within else _GONE
    tasks, workers = allocate(len(members), np.int32), allocate(len(members), np.int32)
    forced = allocate(len(members) + len(block), np.int32)
    state = _State(options, demand, tasks, workers, forced, np.zeros(4, np.int64))
    for task in members:
        count = 0
        for pair in range(graph.starts[task], graph.starts[task + 1]):
            demand[graph.accepted[pair]] += 1
            count += demand[graph.accepted[pair]] < _GONE
        options[task] = count
        state.counters[_UNDO_BUDGET] += graph.starts[task + 1] - graph.starts[task]
        if count == 1:
            _push(state, task)
    for count in demand:
        state.counters[_SPARE] += 0 < count < _GONE
    state.counters[_SPARE] -= len(members)
    return state


@step
def _choose(graph: Graph, state: _State, task: int, none_spare: bool) -> bool:
    """Assigns the task its last-listed worker that strands nobody, if there is one."""
    made = state.counters[_MADE]
    for pair in range(graph.starts[task + 1] - 1, graph.starts[task] - 1, -1):
        worker = graph.accepted[pair]
        if state.demand[worker] < _GONE and state.counters[_UNDO_BUDGET] >= 0:
            if _pair(graph, state, task, worker, none_spare) and _propagate(
                graph, state, none_spare
            ):
                return True
            state.counters[_PENDING] = 0
            while state.counters[_MADE] > made:
                _undo(graph, state)
    return False


@step
def _propagate(graph: Graph, state: _State, none_spare: bool) -> bool:
    """Makes every pair that is forced. Returns False if that strands someone."""
    while state.counters[_PENDING]:
        state.counters[_PENDING] -= 1
        task = state.forced[state.counters[_PENDING]]
        worker = ~task
        if task >= 0 and state.options[task] == 1:
            worker = _first_in_play(graph.accepted, graph.starts[task], state.demand)
        elif task < 0 and state.demand[worker] == 1:
            task = _first_in_play(graph.reverse, graph.reverse_starts[worker], state.options)
        else:
            continue
        if not _pair(graph, state, task, worker, none_spare):
            return False
    return True


@step
def _pair(graph: Graph, state: _State, task: int, worker: int, none_spare: bool) -> bool:
    """Takes both out of play, and notes whom that forces. Returns False if it strands someone."""
    state.tasks[state.counters[_MADE]], state.workers[state.counters[_MADE]] = task, worker
    state.counters[_MADE] += 1
    state.options[task] += _GONE
    state.demand[worker] += _GONE
    stranded = False
    for pair in range(graph.starts[task], graph.starts[task + 1]):
        other = graph.accepted[pair]
        state.demand[other] -= 1
        if state.demand[other] == 0:
            state.counters[_SPARE] -= 1
        elif state.demand[other] == 1 and none_spare:
            _push(state, ~other)
    for pair in range(graph.reverse_starts[worker], graph.reverse_starts[worker + 1]):
        other = graph.reverse[pair]
        state.options[other] -= 1
        if state.options[other] == 0:
            stranded = True
        elif state.options[other] == 1:
            _push(state, other)
    return not stranded and state.counters[_SPARE] >= 0


@step
def _undo(graph: Graph, state: _State) -> None:
    """Undoes the latest `_pair`."""
    state.counters[_MADE] -= 1
    task, worker = state.tasks[state.counters[_MADE]], state.workers[state.counters[_MADE]]
    for pair in range(graph.starts[task], graph.starts[task + 1]):
        state.counters[_SPARE] += state.demand[graph.accepted[pair]] == 0
        state.demand[graph.accepted[pair]] += 1
        state.counters[_UNDO_BUDGET] -= 1
    for pair in range(graph.reverse_starts[worker], graph.reverse_starts[worker + 1]):
        state.options[graph.reverse[pair]] += 1
        state.counters[_UNDO_BUDGET] -= 1
    state.options[task] -= _GONE
    state.demand[worker] -= _GONE


@step
def _push(state: _State, entry: int) -> None:
    state.forced[state.counters[_PENDING]] = entry
    state.counters[_PENDING] += 1


@step
def _first_in_play(partners: Int32s, place: int, counts: Int32s) -> int:
    while counts[partners[place]] >= _GONE:
        place += 1
    partner: int = partners[place]
    return partner
