"""Estimates the prices at which a large turn will end, by Bertsekas's auction.

From prices of 0, each search raises most prices by a little, so a turn takes quadratic time. From
prices just below the final ones, searches stay short. The estimates are rough, in doubles, and
count only the room that is free. They decide how soon the best flow is found, never its weight.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.mechanisms.jit.compiler import helper, step
from tam_pipeline.mechanisms.tam_requester.flow import NONE
from tam_pipeline.mechanisms.tam_requester.network import Network, is_excluded

_LEAST_RAISE = 2.0**-11  # of the pair's value
_MAX_BIDS = 1024  # for each place, on average; an auction that is cut short only underestimates
_MAX_PLACES = 64  # of one group, for the same reason

# One worker that a group wants. The places that hold a worker form a skew heap, lowest bid first.
_PLACE = np.dtype(
    [("bid", np.float64), *((name, np.int64) for name in ("group", "worker", "left", "right"))],
    align=True,
)

Doubles = NDArray[np.float64]


@helper
def estimate_prices(network: Network, first: int, end: int) -> tuple[Doubles, Doubles]:
    """Returns each worker's price for these groups, and the value of the pair that set it."""
    workers = len(network.effort)
    prices, values = np.zeros(workers), np.zeros(workers)
    lowest, holders, own = (
        np.zeros(workers, np.int64),
        np.zeros(workers, np.int64),
        np.zeros(workers, np.int64),
    )
    starts = np.zeros(end - first + 1, np.int64)
    for group in range(first, end):
        wanted = network.groups[group].size * network.groups[group].overlap
        starts[group - first + 1] = starts[group - first] + min(wanted, _MAX_PLACES)
    places = np.zeros(starts[-1], _PLACE)
    for group in range(first, end):
        for place in range(starts[group - first], starts[group - first + 1]):
            places[place].group, places[place].worker = group, NONE
    bids = 0
    for newcomer in range(len(places)):
        place = newcomer
        while place != NONE and bids < _MAX_BIDS * len(places):
            bids += 1
            row = places[place]
            siblings = places[starts[row.group - first] : starts[row.group - first + 1]]
            worker, row.bid = _best_bid(network, siblings, prices, own)
            if worker == NONE:
                break
            row.worker, row.left, row.right = worker, NONE, NONE
            others, outbid = lowest[worker] if holders[worker] else NONE, NONE
            if holders[worker] == network.room[worker]:
                outbid, others = others, _merge(places, places[others].left, places[others].right)
                places[outbid].worker = NONE
            else:
                holders[worker] += 1
            lowest[worker] = _merge(places, others, place)
            if holders[worker] == network.room[worker]:
                prices[worker] = places[lowest[worker]].bid
                values[worker] = _value(network, places[lowest[worker]].group, worker)
            place = outbid
    return prices, values


@step
def _best_bid(
    network: Network, siblings: NDArray[Any], prices: Doubles, own: NDArray[np.int64]
) -> tuple[int, float]:
    """Returns the most profitable worker for one of a group's places, and the most it would pay."""
    group = siblings[0].group
    for place in range(len(siblings)):
        if siblings[place].worker != NONE:
            own[siblings[place].worker] += 1
    row = network.bidders[group]
    best, most, second = NONE, 0.0, 0.0
    for member in range(row.begin, row.end):
        worker = network.members[member]
        profit = _value(network, group, worker) - prices[worker]
        if (
            profit > second
            and own[worker] < min(row.limit, network.room[worker])
            and not is_excluded(network, group, worker)
        ):
            best, most, second = (worker, profit, most) if profit > most else (best, most, profit)
    for place in range(len(siblings)):
        if siblings[place].worker != NONE:
            own[siblings[place].worker] = 0
    return best, 0.0 if best == NONE else _value(network, group, best) * (1 + _LEAST_RAISE) - second


@step
def _value(network: Network, group: int, worker: int) -> float:
    return float(network.groups[group].difficulty) * float(network.effort[worker])


@step
def _merge(places: NDArray[Any], one: int, other: int) -> int:
    """Merges two skew heaps, and returns the root."""
    root = last = NONE
    while one != NONE or other != NONE:
        if one == NONE or (other != NONE and places[other].bid < places[one].bid):
            one, other = other, one
        if last == NONE:
            root = one
        else:
            places[last].left = one
        if other == NONE:
            break
        last, one = one, places[one].right
        places[last].right = places[last].left
    return root
