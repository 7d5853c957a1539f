"""Seats tasks one after another, moving earlier ones to make room. TAM-II and tam-tier share it.

A worker has a seat for each task that it can take. A *bid* is a run of `choices`: workers among
whom one task may be moved freely. A seat that is taken is never empty again, so a search that
finds no room has proved that no later search will find any through the workers it saw. They stay
marked, and all failed searches together cost one pass over the pairs.

Searches leave behind an estimate of each worker's distance from an empty seat, and later ones
head for the lowest. The estimates decide how soon room is found, never whether it is.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.mechanisms.jit.compiler import helper, step
from tam_pipeline.mechanisms.jit.memory import allocate, prefetch
from tam_pipeline.rounds.market import Int32s, Int64s

# A worker's `distance` is a number of moves up to _FAR, plus _SEEN while it is in the queue.
_HAS_ROOM, _FAR, _SEEN = 0, 127, 128
HOPELESS = _SEEN + _FAR

LONG_BID = 32  # choices, above which it pays to look for the one in least demand

_NOBODY = -1
_SOURCES = 64  # choices that one search starts from, so that a long bid is not read for each seat
_HOLDERS = 4  # seats that one visit tries, so that a large worker does not hold up the search
_CAREFUL_PICKS = 8  # seats of one bid that are chosen by demand, since each reads all of it
_BREADTH = 8  # one visit in this many is the oldest in the queue, in case the estimates mislead


def _record(*fields: str) -> np.dtype[Any]:
    return np.dtype([(field, np.int32) for field in fields], align=True)


# Its seats are seats[first : first + size]. A search tries them from `resume`, where the last one
# left off; while the worker has room, `resume` is its first empty seat.
_WORKER = _record("first", "size", "resume")
_SEAT = _record("bid", "choice")
# No choice before `untried` will ever have room for it. `seen` is the seating's `taken` when a
# search last read its choices.
_BID = _record("begin", "end", "untried", "seen")
# The worker's seats from the `turn`th are yet to be tried (_NOBODY: none). If one can be freed, it
# is filled by `choice` from `seat`, which the visit `parent` tried; with no parent, by the new bid.
_VISIT = _record("worker", "turn", "parent", "seat", "choice")


class Seating(NamedTuple):
    choices: Int32s  # a worker, or ~worker while the bid holds it
    demand: Int32s  # by worker: about how many bids name it
    distance: NDArray[np.uint8]  # by worker
    workers: NDArray[Any]
    seats: NDArray[Any]
    bids: NDArray[Any]
    visits: NDArray[Any]  # the queue of the current search
    taken: Int64s  # one number: how many seats


@helper
def empty_seating(choices: Int32s, sizes: Int32s, demand: Int32s, most_bids: int) -> Seating:
    """Worker `w` has `sizes[w]` seats. The seating takes over `choices`."""
    distance, workers = allocate(len(sizes), np.uint8), allocate(len(sizes), _WORKER)
    total = 0
    for worker in range(len(sizes)):
        distance[worker] = _HAS_ROOM if sizes[worker] else HOPELESS
        row = workers[worker]
        row.first, row.size, row.resume = total, sizes[worker], 0
        total += max(sizes[worker], 1)  # without capacities, seats are then numbered like workers
    seats, visits = allocate(total, _SEAT), allocate(total, _VISIT)
    bids, taken = allocate(min(most_bids, total + 1), _BID), allocate(np.int64(1), np.int64)
    taken[0] = 0
    return Seating(choices, demand, distance, workers, seats, bids, visits, taken)


@step
def taken_seats(seating: Seating, worker: int) -> range:
    row = seating.workers[worker]
    taken = row.resume if seating.distance[worker] == _HAS_ROOM else row.size
    return range(row.first, row.first + taken)


@step
def seat_bid(seating: Seating, bid: int, begin: int, end: int, wanted: int) -> int:
    """Give a new bid as many of `choices[begin:end]` as can be had, up to `wanted`: how many?

    The caller numbers bids from 0, and uses the number of one that got nothing again.
    """
    row = seating.bids[bid]
    row.begin, row.end, row.untried, row.seen = begin, end, begin, _NOBODY
    got = 0
    while got < wanted and _has_choice_with_room(seating, bid):
        if end - begin > LONG_BID and got < _CAREFUL_PICKS:
            _put_least_wanted_first(seating, bid)
        _take_empty_seat(seating, bid)
        got += 1
    while got < wanted and begin < end:
        if _make_room(seating, bid, begin, min(begin + _SOURCES, end)):
            got += 1
        else:
            begin += _SOURCES
    return got


@step
def _has_choice_with_room(seating: Seating, bid: int) -> bool:
    """If so, it is the bid's `untried`."""
    row = seating.bids[bid]
    for choice in range(row.untried, row.end):
        worker = seating.choices[choice]
        if worker >= 0 and seating.distance[worker] == _HAS_ROOM:
            row.untried = choice
            return True
    row.untried = row.end
    return False


@step
def _put_least_wanted_first(seating: Seating, bid: int) -> None:
    """Of the choices with room. Nested bids, such as a rule's `min` makes, then need no moves."""
    row, choices = seating.bids[bid], seating.choices
    best, least = row.untried, seating.demand[choices[row.untried]]
    for choice in range(row.untried, row.end):
        worker = choices[choice]
        if worker >= 0 and seating.demand[worker] < least and seating.distance[worker] == _HAS_ROOM:
            best, least = choice, seating.demand[worker]
    choices[row.untried], choices[best] = choices[best], choices[row.untried]


@step
def _take_empty_seat(seating: Seating, bid: int) -> None:
    choice = seating.bids[bid].untried
    worker = seating.choices[choice]
    row = seating.workers[worker]
    seating.distance[worker] = row.resume + 1 == row.size
    seating.taken[0] += 1
    _sit(seating, bid, choice, row.first + row.resume)


@step
def _sit(seating: Seating, bid: int, choice: int, seat: int) -> None:
    row = seating.workers[seating.choices[choice]]
    row.resume = seat + 1 - row.first if seat + 1 < row.first + row.size else 0
    seating.seats[seat].bid, seating.seats[seat].choice = bid, choice
    seating.choices[choice] = ~seating.choices[choice]


@step
def _make_room(seating: Seating, bid: int, begin: int, end: int) -> bool:
    """Seat `bid` by one of these choices, if any chain of moves allows it."""
    visits = seating.visits
    count, promising, _ = _queue_choices(seating, begin, end, _NOBODY, _NOBODY, 0)
    oldest = made = 0
    while oldest < count:
        if visits[oldest].turn == _NOBODY:
            oldest += 1
            continue
        made += 1
        follow = promising != _NOBODY and made % _BREADTH != 0
        place = promising if follow else oldest
        count, found, seat = _visit(seating, bid, place, count)
        if seat != _NOBODY:
            for queued in range(count):
                seating.distance[visits[queued].worker] &= _FAR
            _move_along(seating, bid, place, seat)
            return True
        if promising in (place, _NOBODY):
            promising = found
    for queued in range(count):
        seating.distance[visits[queued].worker] = HOPELESS
    return False


@step
def _visit(seating: Seating, bid: int, place: int, count: int) -> tuple[int, int, int]:
    """Try a worker's next few holders.

    Gives the queue's length, its most promising new visit, and a seat whose holder can move to an
    empty one.
    """
    visit = seating.visits[place]
    row = seating.workers[visit.worker]
    promising, nearest, stop = _NOBODY, _FAR - 1, min(visit.turn + _HOLDERS, row.size)
    for turn in range(row.resume + visit.turn, row.resume + stop):
        seat = row.first + (turn if turn < row.size else turn - row.size)
        prefetch(seating.choices, seating.seats[seat].choice)
        mover = seating.seats[seat].bid
        moves = seating.bids[mover]
        if moves.seen != seating.taken[0]:
            if _has_choice_with_room(seating, mover):
                return count, _NOBODY, seat
            moves.seen = seating.taken[0]
            parent = _NOBODY if mover == bid else place  # the new bid need not give up a seat
            count, best, distance = _queue_choices(
                seating, moves.begin, moves.end, parent, seat, count
            )
            if distance <= nearest or promising == _NOBODY:
                promising, nearest = best, min(distance, nearest)
    if row.size <= _HOLDERS:
        seating.distance[visit.worker] = _SEEN + nearest + 1
    elif stop < row.size:
        seating.visits[count] = visit
        seating.visits[count].turn = stop
        count += 1
    visit.turn = _NOBODY
    return count, promising, _NOBODY


@step
def _queue_choices(
    seating: Seating, begin: int, end: int, parent: int, seat: int, count: int
) -> tuple[int, int, int]:
    """Gives the queue's length, its most promising new visit, and the least distance of all."""
    promising, least_new, least = _NOBODY, _SEEN, _FAR
    for choice in range(begin, end):
        worker = seating.choices[choice]
        if worker >= 0:
            distance: Any = np.int64(seating.distance[worker])  # Numba's `int` would not widen it
            least = min(least, distance & _FAR)
            if distance < _SEEN:
                seating.distance[worker] = _SEEN + distance
                visit = seating.visits[count]
                visit.worker, visit.turn = worker, 0
                visit.parent, visit.seat, visit.choice = parent, seat, choice
                promising = count if distance < least_new else promising
                least_new = min(least_new, distance)
                count += 1
    if promising != _NOBODY:
        prefetch(seating.seats, seating.visits[promising].worker)
    return count, promising, least


@step
def _move_along(seating: Seating, bid: int, last: int, seat: int) -> None:
    """The holder of `seat` takes an empty one, and each mover before it the one just freed."""
    seats = seating.seats
    _take_empty_seat(seating, seats[seat].bid)
    while last != _NOBODY:
        visit = seating.visits[last]
        seating.choices[seats[seat].choice] = visit.worker
        mover = bid if visit.parent == _NOBODY else seats[visit.seat].bid
        _sit(seating, mover, visit.choice, seat)
        last, seat = visit.parent, visit.seat
