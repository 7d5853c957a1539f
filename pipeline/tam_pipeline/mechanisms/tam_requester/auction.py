"""Estimates prices by Bertsekas's auction, in which values and bids are multiples of an increment.

A bidder notes the least `profit` at which its best worker would still be better than any other, or
that worker's own if there is a tie. For any worker that it holds, it then bids one increment more
than would leave it that profit. So a price rises by at least an increment at a time, but passes the
point of indifference only to break a tie. The less prices overshoot, the less the next auction has
to lower them, and its work depends on how many increments they have to rise again.
"""

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.mechanisms.jit.compiler import step
from tam_pipeline.mechanisms.jit.memory import prefetch
from tam_pipeline.mechanisms.tam_requester import flow
from tam_pipeline.mechanisms.tam_requester.flow import NONE, OF_WORKER
from tam_pipeline.mechanisms.tam_requester.labels import headroom
from tam_pipeline.mechanisms.tam_requester.network import SPENT, Network, is_excluded, take_back

Doubles = NDArray[np.float64]


@step
def hold_auction(network: Network, prices: Doubles, increment: float, top: float) -> None:
    """Raises the prices until no bidder waits. No pair is worth as much as `top`."""
    counts, workers = network.counts[0], len(network.effort)
    while counts.waiting:
        bidder = network.waiting[counts.waiting - 1]
        row = network.bidders[bidder]
        worker = _next_as_good(network, bidder, prices, increment)
        # An active bidder with no profit left gives up what it still wants.
        if worker == NONE and (bidder >= len(network.groups) or _profit(network, bidder, top)):
            worker = _best(network, bidder, prices, increment, top)
        amount = row.wanted
        if worker != NONE:
            amount = min(amount, headroom(network, workers + bidder, worker))
        row.wanted -= amount
        if not row.wanted:
            counts.waiting -= 1
        if worker != NONE:
            flow.add(network.flow, workers + bidder, worker, amount)
            network.room[worker] -= amount
            _outbid(network, worker, prices, increment)


@step
def value_of(network: Network, bidder: int, worker: int, increment: float) -> float:
    """Rounds down to the increment. A frozen bidder values all of its workers alike."""
    if bidder >= len(network.groups):
        return 0.0
    value = float(network.bidders[bidder].difficulty) * float(network.effort[worker])
    return float(np.floor(value * (1 / increment)) * increment)


@step
def _next_as_good(network: Network, bidder: int, prices: Doubles, increment: float) -> int:
    """Reads on to a worker who still gives the noted profit, so that a long list is read seldom."""
    row = network.bidders[bidder]
    while row.attempt == network.counts[0].attempt and row.cursor < row.end:
        worker: int = network.members[row.cursor]
        profit = value_of(network, bidder, worker, increment) - prices[worker]
        if profit >= row.profit and _may_take(network, bidder, worker):
            return worker
        row.cursor += 1
    return NONE


@step
def _best(network: Network, bidder: int, prices: Doubles, increment: float, top: float) -> int:
    """Returns the most profitable worker, or NONE, and notes the bidder's profit."""
    row, best = network.bidders[bidder], NONE
    most = second = 0.0 if bidder < len(network.groups) else -np.inf
    for place in range(row.begin, row.end):
        worker = network.members[place]
        value = value_of(network, bidder, worker, increment)
        if value <= second:
            break
        profit = value - prices[worker]
        if profit > second and _may_take(network, bidder, worker):
            flow.prefetch_first(network.flow, worker)
            prefetch(network.room, worker)
            best, most, second = (place, profit, most) if profit > most else (best, most, profit)
    row.attempt = network.counts[0].attempt
    row.profit = max(min(second + increment, most), most - top)
    # One that wants a single worker in all gains more by looking afresh each time.
    wants_one = row.wanted == 1 and network.flow.first[len(network.effort) + bidder] == NONE
    row.cursor = row.end if best == NONE or wants_one else best
    return NONE if best == NONE else int(network.members[best])


@step
def _may_take(network: Network, bidder: int, worker: int) -> bool:
    return bool(
        network.state[worker] != SPENT
        and not is_excluded(network, network.bidders[bidder].group, worker)
        and headroom(network, len(network.effort) + bidder, worker)
    )


@step
def _outbid(network: Network, worker: int, prices: Doubles, increment: float) -> None:
    """Raises a worker's price, and turns away the lowest bids, until the rest fit."""
    while network.room[worker] < 0:
        arc, lowest = network.flow.first[worker], np.inf
        while arc != NONE and _bid(network, arc, increment) > prices[worker]:
            lowest = min(lowest, _bid(network, arc, increment))
            arc = flow.following(network.flow, worker, OF_WORKER, arc)
        if arc == NONE:
            prices[worker] = lowest
        else:
            network.flow.first[worker] = arc  # the next look starts here
            take_back(network, arc, min(network.flow.arcs[arc].amount, -network.room[worker]))
    arc = network.flow.first[worker]
    is_full = arc != NONE and not network.room[worker]
    if is_full and flow.following(network.flow, worker, OF_WORKER, arc) == NONE:  # its only bid
        prices[worker] = max(prices[worker], _bid(network, arc, increment))


@step
def _bid(network: Network, arc: int, increment: float) -> float:
    row = network.flow.arcs[arc]
    bidder = row.bidder - len(network.effort)
    value = value_of(network, bidder, row.worker, increment)
    return value - _profit(network, bidder, 0.0) + increment


@step
def _profit(network: Network, bidder: int, before_any_bid: float) -> float:
    row = network.bidders[bidder]
    return float(row.profit) if row.attempt == network.counts[0].attempt else before_any_bid
