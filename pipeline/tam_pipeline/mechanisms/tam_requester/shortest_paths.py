"""Successive shortest paths: adds one group to a flow of the greatest weight, and keeps it so.

Each search is Dijkstra's algorithm on reduced costs, from the new group's bidder, the *root*. A
path ends at a worker with room, or at an active bidder that gives up a worker. No price is below 0,
so a bidder reads its workers, best first, only as far as the first who has room and no price.

A pair weighs 2 x difficulty x effort + 1. A path adds at most one pair, so the 1 decides only
between paths of equal value, and then for the one that adds a pair.
"""

from tam_pipeline.mechanisms.jit.compiler import step
from tam_pipeline.mechanisms.jit.wide import Wide, minus, plus
from tam_pipeline.mechanisms.tam_requester import flow, heap
from tam_pipeline.mechanisms.tam_requester.flow import NONE, OF_WORKER
from tam_pipeline.mechanisms.tam_requester.labels import (
    distance_of,
    finish,
    headroom,
    is_reached,
    is_settled,
    potential_of,
    prefetch_holder,
    prefetch_workers,
    reach,
    settle,
    weight_of,
)
from tam_pipeline.mechanisms.tam_requester.network import SPENT, Network, is_excluded, set_potential

_ENDLESS = 2**60, 0  # the length at which a frozen bidder would give up


@step
def add_bidder(network: Network, bidder: int, wanted: int) -> int:
    """Gives a bidder all that adds weight, or if it is frozen, all that it wants.

    Returns by how much the flow has grown.
    """
    root, row = len(network.effort) + bidder, network.bidders[bidder]
    if row.begin == row.end:
        return 0
    if bidder < len(network.groups):
        best = weight_of(network, bidder, network.members[row.begin])
        set_potential(network, root, minus((0, 0), best))
    grown = 0
    while wanted:
        wanted, added = _search(network, root, wanted)
        grown += added
    return grown


@step
def _search(network: Network, root: int, wanted: int) -> tuple[int, int]:
    """Augments along a shortest path. Returns what the root still wants, and the flow's growth.

    A path of one arc changes no distance, so the search goes on after it.
    """
    network.counts[0].search += 1
    reach(network, root, (0, 0), NONE)
    heap.push(network.heap, root, (0, 0), False)
    is_active = root - len(network.effort) < len(network.groups)
    loser, bound = root, minus((0, 0), potential_of(network, root)) if is_active else _ENDLESS
    added = 0
    while not heap.is_empty(network.heap):
        vertex, distance = heap.pop(network.heap)
        if distance >= bound:
            break
        prefetch_holder(network, heap.peek(network.heap))
        if vertex < len(network.effort) and network.room[vertex]:
            last, worker = network.vertices[vertex].parent, vertex
        else:
            last, loser, bound = _visit(network, vertex, distance, loser, bound)
            if last == NONE:
                continue
            worker = network.members[network.bidders[last - len(network.effort)].cursor]
        amount = _augment(network, last, worker, min(wanted, network.room[worker]))
        network.room[worker] -= amount
        wanted, added = wanted - amount, added + amount
        if last != root or worker == vertex or not wanted:
            finish(network, distance)
            return wanted, added
        heap.push(network.heap, root, distance, True)
    finish(network, bound)
    return (0 if loser == root else wanted - _augment(network, loser, NONE, wanted)), added


@step
def _visit(
    network: Network, vertex: int, distance: Wide, loser: int, bound: Wide
) -> tuple[int, int, Wide]:
    """Follows the arcs out of a vertex, and at once those of a worker's holders that are as near.

    Returns a bidder that has found room, or NONE; and the active bidder that is the cheapest to
    deprive of a worker, with the length of that path or, if room is nearer, a bound just past that.
    """
    workers, arc = len(network.effort), NONE
    if vertex < workers:
        settle(network, vertex)
        arc = network.flow.first[vertex]
    while vertex >= workers or arc != NONE:
        bidder = vertex if arc == NONE else _follow_back(network, arc, distance)
        if bidder != NONE:
            if not is_settled(network, bidder):
                settle(network, bidder)
                network.bidders[bidder - workers].cursor = network.bidders[bidder - workers].begin
                loser, bound = _cheaper_loser(network, bidder, loser, bound)
            if distance < bound:
                found_room, bound = _scan(network, bidder, distance, bound)
                if found_room:
                    if arc != NONE:  # the next search skips the holders that could not move
                        network.flow.first[vertex] = arc
                    return bidder, loser, bound
        if arc == NONE:
            break
        arc = flow.following(network.flow, vertex, OF_WORKER, arc)
    return NONE, loser, bound


@step
def _follow_back(network: Network, arc: int, distance: Wide) -> int:
    """Reaches a worker's holder. Returns it if it is as near as the worker, or else queues it."""
    bidder, worker = network.flow.arcs[arc].bidder, network.flow.arcs[arc].worker
    if is_settled(network, bidder):
        return NONE
    gain = minus(
        weight_of(network, bidder - len(network.effort), worker), potential_of(network, worker)
    )
    slack = plus(gain, potential_of(network, bidder))
    if slack == (0, 0) and not is_reached(network, bidder):
        reach(network, bidder, distance, arc)
        return int(bidder)
    if reach(network, bidder, plus(distance, slack), arc):
        heap.push(network.heap, bidder, plus(distance, slack), False)
    return NONE


@step
def _cheaper_loser(network: Network, bidder: int, loser: int, bound: Wide) -> tuple[int, Wide]:
    """Among equals, the later group loses."""
    if bidder - len(network.effort) < len(network.groups):
        length = minus(distance_of(network, bidder), potential_of(network, bidder))
        if length < bound or (length == bound and bidder > loser):
            return bidder, length
    return loser, bound


@step
def _scan(network: Network, bidder: int, distance: Wide, bound: Wide) -> tuple[bool, Wide]:
    """Reaches a bidder's workers, up to one with room and no price. Returns if that is this near.

    If it is farther, the bidder goes back into the heap, to carry on from there. A priced worker
    with room lowers the bound, which is returned too, since the search ends there at the latest.
    """
    number = bidder - len(network.effort)
    row = network.bidders[number]
    base = minus(distance_of(network, bidder), potential_of(network, bidder))
    if network.vertices[bidder].parent != NONE and _looks_ahead(network, number, base, distance):
        return True, bound
    prefetch_workers(network, row.cursor, row.end)
    for place in range(row.cursor, row.end):
        worker = network.members[place]
        if network.state[worker] == SPENT or is_settled(network, worker):
            continue
        length = minus(base, weight_of(network, number, worker))
        if length >= bound:
            break
        if is_excluded(network, row.group, worker) or not headroom(network, bidder, worker):
            continue
        price = potential_of(network, worker)
        if network.room[worker] and price == (0, 0):
            row.cursor = place
            if length != distance:
                heap.push(network.heap, bidder, length, True)
            return length == distance, bound
        length = plus(length, price)
        if length < bound and reach(network, worker, length, bidder):
            flow.prefetch_first(network.flow, worker)
            heap.push(network.heap, worker, length, network.room[worker] > 0)
            if network.room[worker]:
                bound = plus(length, (0, 1))
    return False, bound


@step
def _looks_ahead(network: Network, number: int, base: Wide, distance: Wide) -> bool:
    """Returns whether a bidder's first worker with room is this near, and then points to it.

    That ends the search, so a bidder that is moved often does not read its full workers each time.
    """
    row = network.bidders[number]
    while row.vacant < row.end:
        worker = network.members[row.vacant]
        if network.room[worker] and not is_excluded(network, row.group, worker):
            length = plus(
                minus(base, weight_of(network, number, worker)), potential_of(network, worker)
            )
            if length != distance or not headroom(network, number + len(network.effort), worker):
                return False
            row.cursor = row.vacant
            return True
        row.vacant += 1
    return False


@step
def _augment(network: Network, last: int, end: int, amount: int) -> int:
    """Sends what fits, up to `amount`, from the root to a bidder and on to the worker `end`."""
    for sending in range(2):  # the first pass finds how much fits
        bidder, worker = last, end
        while True:
            arc = network.vertices[bidder].parent
            released = NONE if arc == NONE else network.flow.arcs[arc].worker
            if sending:
                if arc != NONE:
                    flow.subtract(network.flow, arc, amount)
                if worker != NONE:
                    flow.add(network.flow, bidder, worker, amount)
            else:
                amount = amount if arc == NONE else min(amount, network.flow.arcs[arc].amount)
                amount = (
                    amount if worker == NONE else min(amount, headroom(network, bidder, worker))
                )
            if arc == NONE:
                break
            bidder, worker = network.vertices[released].parent, released
    return amount
