"""Finds one turn's flow: by shortest paths alone if that is quick, or else from estimated prices.

From prices of 0, each search of a contested turn raises most prices by a little, which takes
quadratic time. From prices just below the final ones, searches stay short. Auctions with ever
smaller increments find such prices, each starting a margin below where the last one ended.

The estimates decide how soon the best flow is found, never its weight: shortest paths from any
prices are right if no worker ends with both room and a price. The margin grows until that is so.
"""

from typing import Any

import numpy as np

from tam_pipeline.mechanisms.jit.compiler import helper, step, subroutine
from tam_pipeline.mechanisms.jit.wide import from_double
from tam_pipeline.mechanisms.tam_requester.auction import Doubles, hold_auction, value_of
from tam_pipeline.mechanisms.tam_requester.flow import NONE
from tam_pipeline.mechanisms.tam_requester.network import (
    NO_LIMIT,
    OPEN,
    Network,
    ask_for,
    is_excluded,
    mark_priced_workers,
    set_potential,
    take_back,
)
from tam_pipeline.mechanisms.tam_requester.shortest_paths import add_bidder

# Patience is how often searches may change an active bidder's potential, for each bidder so far.
PATIENCE = 4  # from prices of 0
_PATIENCE_WITH_ESTIMATES = 64  # after which the increment was too coarse for the cheaper groups
_SMALL_TURN = 2048  # bidders that are added to every turn's allowance
_TOO_SLOW = -1

_SHRINKING = 4  # of the increment, from one auction to the next
_FIRST_MARGIN = 4.0  # in increments
_INCREMENTS_PER_GROUP = 4  # in the highest value, so that few groups' values share one
_FINEST = 2.0**-32  # of the highest value; sums of such increments are still exact in doubles


@helper
def fill_turn(network: Network, first: int, end: int, patience: int) -> int:
    """Finds the flow of the greatest weight for these groups, and returns its size."""
    groups, prices = end - first, np.zeros(0)
    _begin(network, first, end, prices)
    size = _add_waiting(network, prices, patience)
    if size != _TOO_SLOW:
        return size
    prices, top = np.zeros(len(network.effort)), _highest_value(network, first, end)
    increment, margin = top / _SHRINKING, _FIRST_MARGIN
    fine_enough = top / (groups * _INCREMENTS_PER_GROUP)
    while True:
        mark_priced_workers(network, OPEN)
        for worker in range(len(prices)):
            prices[worker] = max(min(prices[worker], 2 * top) - margin * increment, 0.0)
        _begin(network, first, end, prices)
        size = _TOO_SLOW
        if increment > max(fine_enough, top * _FINEST):
            hold_auction(network, prices, increment / _SHRINKING, top)
            # Once a margin has been too narrow, hold the increment until one is wide enough:
            # margins of ever smaller increments might never add up to a price's excess.
            if margin == _FIRST_MARGIN or not _has_priced_room(network, prices):
                increment /= _SHRINKING
        else:
            patience = _PATIENCE_WITH_ESTIMATES if increment > top * _FINEST else NO_LIMIT
            size = _add_waiting(network, prices, patience)
            if size == _TOO_SLOW:
                fine_enough /= 1024
                continue
        if _has_priced_room(network, prices):
            margin *= 2
        elif size != _TOO_SLOW:
            return size


@subroutine
def _begin(network: Network, first: int, end: int, prices: Doubles) -> None:
    """Makes the groups wait in their order, holding nothing, behind all who hold a priced worker.

    Those are frozen bidders, which must not keep a worker who costs more than another of theirs.
    """
    network.counts[0].attempt += 1
    for group in range(end - 1, first - 1, -1):
        row, source = network.bidders[group], network.groups[group]
        _take_all_back(network, len(network.effort) + group)
        ask_for(network, group, min(source.size * source.overlap, NO_LIMIT) - row.wanted)
        row.vacant = row.begin
    for worker in range(len(prices)):
        if prices[worker]:
            _take_all_back(network, worker)


@step
def _take_all_back(network: Network, vertex: int) -> None:
    while network.flow.first[vertex] != NONE:
        arc = network.flow.first[vertex]
        take_back(network, arc, network.flow.arcs[arc].amount)


@subroutine
def _add_waiting(network: Network, prices: Doubles, patience: int) -> int:
    """Adds them by shortest paths from these prices. Returns the active bidders' flow."""
    counts, size = network.counts[0], 0
    for worker in range(len(prices)):
        if prices[worker]:
            set_potential(network, worker, from_double(2 * prices[worker]))
    counts.repriced, allowance = 0, patience * _SMALL_TURN
    while counts.waiting:
        counts.waiting -= 1
        bidder = network.waiting[counts.waiting]
        row = network.bidders[bidder]
        wanted: Any = np.int64(row.wanted)  # from 32 bits, Numba would compile the search twice
        row.wanted = 0
        if counts.repriced < allowance:  # the frozen come first, so they are never left out
            size += add_bidder(network, bidder, wanted) * (bidder < len(network.groups))
            allowance += patience
    return size if counts.repriced < allowance else _TOO_SLOW


@step
def _highest_value(network: Network, first: int, end: int) -> float:
    """Returns a power of two that is above the value of every pair."""
    top = 1.0
    for group in range(first, end):
        row = network.bidders[group]
        best = row.begin
        while best < row.end and is_excluded(network, group, network.members[best]):
            best += 1
        while best < row.end and top <= value_of(network, group, network.members[best], 1.0):
            top *= 2
    return top


@step
def _has_priced_room(network: Network, prices: Doubles) -> bool:
    found = False
    for worker in range(len(prices)):
        found |= prices[worker] > 0 and network.room[worker] > 0
    return found
