"""A flow from bidders to workers, which holds only the arcs that carry something.

Workers and bidders are *vertices*, numbered together with the workers first. Each arc is in two
circular lists: its worker's and its bidder's.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.market import Int32s, Int64s
from tam_pipeline.mechanisms.jit.compiler import helper, step
from tam_pipeline.mechanisms.jit.memory import allocate, filled, prefetch

NONE = -1
OF_WORKER, OF_BIDDER = 0, 1  # an arc's two lists

_ARC = np.dtype(
    [
        *((field, np.int32) for field in ("bidder", "worker", "amount")),
        ("links", np.int32, (2, 2)),  # by list and direction
    ],
    align=True,
)
_PREVIOUS, _NEXT = 0, 1


class Flow(NamedTuple):
    """An arc's `amount` is the number of the bidder's items that have the worker."""

    arcs: NDArray[Any]
    first: Int32s  # by vertex: an arc of its list, or NONE
    spare: Int64s  # the first arc never used, and the last one freed, which links to the others


@helper
def empty_flow(vertices: int, max_arcs: int) -> Flow:
    return Flow(allocate(max_arcs, _ARC), filled(vertices, NONE), np.array([0, NONE]))


@step
def following(flow: Flow, vertex: int, side: int, arc: int) -> int:
    """Returns the next arc in a vertex's list, or NONE after the last."""
    after: int = flow.arcs[arc].links[side, _NEXT]
    return NONE if after == flow.first[vertex] else after


@step
def prefetch_first(flow: Flow, vertex: int) -> None:
    prefetch(flow.arcs, flow.first[vertex])


@step
def find(flow: Flow, bidder: int, worker: int) -> int:
    """Returns the arc between them, or NONE. It reads no further than the shorter list goes."""
    ours: int = flow.first[bidder]
    theirs: int = flow.first[worker]
    while ours != NONE and theirs != NONE:
        if flow.arcs[ours].worker == worker:
            return ours
        if flow.arcs[theirs].bidder == bidder:
            return theirs
        ours = following(flow, bidder, OF_BIDDER, ours)
        theirs = following(flow, worker, OF_WORKER, theirs)
    return NONE


@step
def amount_between(flow: Flow, bidder: int, worker: int) -> int:
    arc = find(flow, bidder, worker)
    return 0 if arc == NONE else flow.arcs[arc].amount


@step
def add(flow: Flow, bidder: int, worker: int, amount: int) -> None:
    arc = find(flow, bidder, worker)
    if arc == NONE:
        if flow.spare[1] == NONE:
            arc = flow.spare[0]
            flow.spare[0] += 1
        else:
            arc = flow.spare[1]
            flow.spare[1] = flow.arcs[arc].links[OF_WORKER, _NEXT]
        row = flow.arcs[arc]
        row.bidder, row.worker, row.amount = bidder, worker, 0
        _link(flow, worker, OF_WORKER, arc)
        _link(flow, bidder, OF_BIDDER, arc)
    flow.arcs[arc].amount += amount


@step
def subtract(flow: Flow, arc: int, amount: int) -> None:
    row = flow.arcs[arc]
    row.amount -= amount
    if row.amount == 0:
        _unlink(flow, row.worker, OF_WORKER, arc)
        _unlink(flow, row.bidder, OF_BIDDER, arc)
        flow.arcs[arc].links[OF_WORKER, _NEXT], flow.spare[1] = flow.spare[1], arc


@step
def hand_over(flow: Flow, arc: int, bidder: int) -> None:
    """Makes an arc that of another bidder."""
    _unlink(flow, flow.arcs[arc].bidder, OF_BIDDER, arc)
    flow.arcs[arc].bidder = bidder
    _link(flow, bidder, OF_BIDDER, arc)


@step
def _link(flow: Flow, vertex: int, side: int, arc: int) -> None:
    arcs, after = flow.arcs, flow.first[vertex]
    if after == NONE:
        flow.first[vertex] = arcs[arc].links[side, _PREVIOUS] = arcs[arc].links[side, _NEXT] = arc
    else:
        before = arcs[after].links[side, _PREVIOUS]
        arcs[arc].links[side, _PREVIOUS], arcs[arc].links[side, _NEXT] = before, after
        arcs[before].links[side, _NEXT] = arcs[after].links[side, _PREVIOUS] = arc


@step
def _unlink(flow: Flow, vertex: int, side: int, arc: int) -> None:
    arcs = flow.arcs
    before, after = arcs[arc].links[side, _PREVIOUS], arcs[arc].links[side, _NEXT]
    arcs[before].links[side, _NEXT], arcs[after].links[side, _PREVIOUS] = after, before
    if flow.first[vertex] == arc:
        flow.first[vertex] = NONE if after == arc else after
