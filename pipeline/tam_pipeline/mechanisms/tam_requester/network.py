"""The network in which requesters take their turns.

A *bidder* is a vertex that holds workers for a group of like items. In its requester's turn a group
has one bidder, which is *active*: a worker is worth something to it, and it may give one up. After
the turn the group has one *frozen* bidder for each grade in which it got workers. That one moves
among the grade's workers at no cost, and gives up none.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.market import Int32s, Int64s
from tam_pipeline.mechanisms.accepted_sets import grade_workers, holds
from tam_pipeline.mechanisms.jit.compiler import helper, step
from tam_pipeline.mechanisms.jit.memory import allocate
from tam_pipeline.mechanisms.jit.wide import Wide
from tam_pipeline.mechanisms.tam_requester.flow import Flow, empty_flow, subtract
from tam_pipeline.mechanisms.tam_requester.heap import Heap, empty_heap

NO_LIMIT = 2**31 - 1
ANY_GRADE = -1

# A worker is PRICED once it has a price, and SPENT when that turn is over.
OPEN, PRICED, SPENT = 0, 1, 2


def _record(kind: Any, *fields: str, **others: Any) -> np.dtype[Any]:
    return np.dtype([*((field, kind) for field in fields), *others.items()], align=True)


# Its `size` items each want `overlap` of the workers members[begin:end] (in the `grade_of` one
# worker, or ANY_GRADE), except for excluded[excluded_begin:excluded_end]. Groups of one `turn` are
# adjacent. A `trial` turn is undone once its outcome has been noted.
GROUP = _record(
    np.int64,
    *("turn", "trial", "size", "overlap", "difficulty"),
    *("begin", "end", "grade_of", "excluded_begin", "excluded_end"),
)
# It may have each of members[begin:end] for up to `limit` items. A search has read up to `cursor`,
# and those before `vacant` were found to be full or excluded.
# It waits for `wanted` more. Its `profit` holds for the auction of one `attempt`.
# A large turn mostly waits for memory, so the row is narrow and repeats the `difficulty`.
_BIDDER = _record(
    np.int32,
    *("group", "begin", "end", "limit", "cursor", "vacant", "wanted", "attempt"),
    difficulty=np.int64,
    profit=np.float64,
)
# Its `potential`, which is a worker's price, holds for one `attempt`. Its `distance` and `parent`
# hold for one `search`. A worker's parent is a bidder, and a bidder's is an arc.
_WIDE = np.int64, 2
_VERTEX = _record(np.int32, "attempt", "parent", search=np.int64, potential=_WIDE, distance=_WIDE)
_CLOCK = _record(
    np.int64, "search", "attempt", "settled", "priced", "bidders", "repriced", "waiting"
)


class Network(NamedTuple):
    """Bidder `b` is vertex `b + len(effort)`, and the active bidder of group `g` is bidder `g`."""

    effort: Int64s
    grade: Int32s  # by worker: 0 for the highest effort
    room: Int64s  # by worker, in items
    state: NDArray[np.uint8]  # by worker: OPEN, PRICED or SPENT
    members: Int32s  # the accepted sets, each by grade and then by worker
    excluded: Int32s
    groups: NDArray[Any]
    bidders: NDArray[Any]
    flow: Flow
    vertices: NDArray[Any]
    heap: Heap
    settled: Int32s  # the vertices that the current search has settled
    priced: Int32s  # the workers that are PRICED
    waiting: Int32s  # a stack of the bidders that want more
    counts: NDArray[Any]  # one _CLOCK: searches and attempts, and the lengths in use


@helper
def empty_network(
    effort: Int64s,
    room: Int64s,
    members: Int32s,
    excluded: Int32s,
    groups: NDArray[Any],
    max_flow: int,
) -> Network:
    """Returns a network with no flow. It takes over `room`."""
    bidders = len(groups) + max_flow
    size = len(effort) + bidders
    counts = np.zeros(1, _CLOCK)
    counts[0].bidders = len(groups)
    return Network(
        effort,
        grade_workers(effort)[0],
        room,
        np.zeros(len(effort), np.uint8),
        members,
        excluded,
        groups,
        allocate(bidders, _BIDDER),
        empty_flow(size, max_flow + 1),  # a bid is placed before another is outbid
        np.zeros(size, _VERTEX),
        empty_heap(size),
        allocate(size, np.int32),
        allocate(len(effort), np.int32),
        allocate(bidders, np.int32),
        counts,
    )


@step
def set_bidder(network: Network, bidder: int, group: int, grade_of: int, items: int) -> None:
    """Makes a bidder for so many of a group's items, in one worker's grade or in any."""
    row, source = network.bidders[bidder], network.groups[group]
    row.group, row.difficulty = group, source.difficulty
    row.begin, row.end = source.begin, source.end
    row.limit = items if source.overlap > 1 else NO_LIMIT  # an item has a worker at most once
    if grade_of != ANY_GRADE:
        grade = network.grade[grade_of]
        row.begin = _first_of_grade(network, row.begin, row.end, grade)
        row.end = _first_of_grade(network, row.begin, row.end, grade + 1)
    row.vacant, row.wanted, row.attempt = row.begin, 0, 0


@step
def ask_for(network: Network, bidder: int, amount: int) -> None:
    """Makes a bidder wait for so many more workers."""
    row, counts = network.bidders[bidder], network.counts[0]
    if not row.wanted:
        network.waiting[counts.waiting] = bidder
        counts.waiting += 1
    row.wanted += amount


@step
def take_back(network: Network, arc: int, amount: int) -> None:
    """Takes a worker from its holder, which then waits for another."""
    row = network.flow.arcs[arc]
    network.room[row.worker] += amount
    ask_for(network, row.bidder - len(network.effort), amount)
    subtract(network.flow, arc, amount)


@step
def set_potential(network: Network, vertex: int, potential: Wide) -> None:
    row = network.vertices[vertex]
    row.attempt = network.counts[0].attempt
    row.potential[0], row.potential[1] = potential
    if vertex < len(network.effort) and potential != (0, 0) and network.state[vertex] == OPEN:
        network.state[vertex], network.priced[network.counts[0].priced] = PRICED, vertex
        network.counts[0].priced += 1


@step
def mark_priced_workers(network: Network, state: int) -> None:
    """Also takes them off the list."""
    for place in range(network.counts[0].priced):
        network.state[network.priced[place]] = state
    network.counts[0].priced = 0


@step
def _first_of_grade(network: Network, begin: int, end: int, grade: int) -> int:
    while begin < end:
        middle = (begin + end) >> 1
        if network.grade[network.members[middle]] < grade:
            begin = middle + 1
        else:
            end = middle
    return begin


@step
def is_excluded(network: Network, group: int, worker: int) -> bool:
    if not len(network.excluded):  # spares a look at the group's row
        return False
    row = network.groups[group]
    return holds(network.excluded, row.excluded_begin, row.excluded_end, worker)
