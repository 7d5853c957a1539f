"""The order in which items are served. It never depends on anyone's preferences."""

from typing import NamedTuple

import numpy as np

from tam_pipeline.market.catalog import Key, Priority
from tam_pipeline.market.market import Int32s, Int64s, Market
from tam_pipeline.market.seeds import lottery_tickets, required
from tam_pipeline.mechanisms.jit.compiler import READ32, READ64, kernel
from tam_pipeline.mechanisms.jit.memory import allocate
from tam_pipeline.mechanisms.jit.radix_sort import sort_by_key

# Two fractions with denominators up to a million differ by 1e-12 or more, which is above 2**-40.
_FRACTION_BITS = 40


class Order(NamedTuple):
    """Items in line. Without batches, both fields are the same array."""

    tasks: Int32s  # the task of the item in each place, so a batch is repeated
    items: Int32s  # that item's number in the whole round


def by_priority(
    market: Market, priority: Priority, seed: str | None, *, trim: bool = False
) -> Order:
    """Returns the items from the highest priority down.

    With `trim`, it may leave out a batch's items after as many as all the workers could hold.
    """
    listed = _as_listed(market, trim and priority != "lottery", from_the_end=priority == "last")
    match priority:
        case "first":
            return listed
        case "last":
            tasks = listed.tasks[::-1].copy()
            return Order(tasks, tasks if market.count is None else listed.items[::-1].copy())
        case "lottery":
            tickets = lottery_tickets(required(seed), len(listed.items)).view(np.int64)
            return rearranged(listed, _by_rising(tickets, _places(listed)))
        case "fair":
            whole, fraction = _turns(market, listed)
            return rearranged(listed, _by_rising(whole, _by_rising(fraction, _places(listed))))


def by_falling(order: Order, keys: Int64s) -> Order:
    """Sorts by the tasks' keys, none of which is negative. Equals keep their order."""
    if order.items is order.tasks:
        tasks = _by_rising(~keys, order.tasks)
        return Order(tasks, tasks)
    return rearranged(order, _by_rising((~keys)[order.tasks], _places(order)))


def task_keys(market: Market, key: Key) -> Int64s:
    """Returns integers that compare as the tasks' keys do."""
    if key == "density":  # doubles that are not negative sort as their bits do
        return (market.difficulty / market.workload).view(np.int64)
    return market.difficulty


def _as_listed(market: Market, trim: bool, *, from_the_end: bool) -> Order:
    tasks = np.arange(len(market.overlap), dtype=np.int32)
    if market.count is None:
        return Order(tasks, tasks)
    counts, first = market.count, market.first_items
    if trim:  # once an item gets nobody, so does every later one of its batch
        fitting = market.capacity.sum(dtype=float) / market.workload + 1
        counts = np.minimum(counts, fitting).astype(np.int64)
    if from_the_end:
        first = first + market.count - counts
    offsets = (first - (counts.cumsum() - counts)).astype(np.int32).repeat(counts)
    return Order(tasks.repeat(counts), offsets + np.arange(len(offsets), dtype=np.int32))


def _turns(market: Market, listed: Order) -> tuple[Int64s, Int64s]:
    """Returns each item's turn, as a whole part and enough bits of the rest to compare exactly."""
    tasks = np.arange(len(market.overlap), dtype=np.int32)
    requester = tasks if market.requester is None else market.requester
    wanted = market.overlap if market.count is None else market.overlap * market.count
    grouped = _by_rising(requester.astype(np.int64), tasks)
    running, groups = wanted[grouped].cumsum() - wanted[grouped], requester[grouped]
    before = np.empty_like(wanted)  # by task: what its requester's earlier tasks want
    before[grouped] = running - running[groups.searchsorted(groups)]
    if market.served is not None:
        before += market.served[requester]
    before -= market.first_items * market.overlap
    places = before[listed.tasks] + listed.items * market.overlap[listed.tasks]
    if market.share is None:
        return places, np.zeros_like(places)
    share = market.share[requester][listed.tasks]
    whole, rest = np.divmod(places, share)
    return whole, (rest << _FRACTION_BITS) // share


def _places(order: Order) -> Int32s:
    return np.arange(len(order.tasks), dtype=np.int32)


def rearranged(order: Order, places: Int32s) -> Order:
    """Returns the items that are in these places."""
    tasks = order.tasks[places]
    return Order(tasks, tasks if order.items is order.tasks else order.items[places])


@kernel(READ64, READ32)
def _by_rising(keys: Int64s, indices: Int32s) -> Int32s:
    """Returns `indices` in a stable sort by `keys[index]`, which is read as unsigned."""
    own_keys, own = allocate(len(indices), np.int64), allocate(len(indices), np.int32)
    for place in range(len(indices)):
        own_keys[place], own[place] = keys[indices[place]], indices[place]
    return sort_by_key(own_keys, own)[1]
