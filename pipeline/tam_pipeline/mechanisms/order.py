"""The order in which tasks are served. It never depends on anyone's preferences."""

import numpy as np

from tam_pipeline.mechanisms.jit.compiler import FLAG, READ64, kernel
from tam_pipeline.mechanisms.jit.memory import allocate
from tam_pipeline.mechanisms.jit.radix_sort import sort_by_key
from tam_pipeline.rounds.catalog import Key, Priority
from tam_pipeline.rounds.market import Int32s, Int64s, Market
from tam_pipeline.rounds.seeds import lottery_tickets, required

_NO_TICKETS = np.empty(0, np.int64)


def task_order(key: Key, market: Market, priority: Priority, seed: str | None) -> Int32s:
    """Returns the tasks by falling key, then by priority."""
    tickets = _NO_TICKETS
    if priority == "lottery":
        tickets = lottery_tickets(required(seed), len(market.difficulty)).view(np.int64)
    return _order(market.difficulty, market.workload, key == "density", priority == "last", tickets)


@kernel(READ64, READ64, FLAG, FLAG, READ64)
def _order(
    difficulty: Int64s, workload: Int64s, by_density: bool, last_first: bool, tickets: Int64s
) -> Int32s:
    count = len(difficulty)
    order, keys = allocate(count, np.int32), allocate(count, np.int64)
    for place in range(count):
        order[place] = count - 1 - place if last_first else place
    if len(tickets):
        for task in range(count):
            keys[task] = tickets[task]
        keys, order = sort_by_key(keys, order)
    for place in range(count):
        task = order[place]
        key = difficulty[task]
        if by_density:  # doubles that are not negative sort as their bits do
            key = np.float64(key / workload[task]).view(np.int64)
        keys[place] = ~key
    return sort_by_key(keys, order)[1]
