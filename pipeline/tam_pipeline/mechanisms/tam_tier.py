"""tam-tier: serial dictatorship with ties. Earlier tasks move among equal workers to make room.

Source: this project; docs/reference/mechanisms.md has the proofs.
Guarantee: truthful. Without rankings, half of the optimum, and all of it if efforts are equal.
Cost: one search for each pair that takes a move; about pairs x log(tasks) on random rounds. Moving
an item also reads the workers whom it holds or excludes.
Ties: the harder task, then priority. Among equal workers with room, the least loaded. Which of
several equal workers a task ends with is not specified.
"""

import numpy as np

from tam_pipeline.market.market import Int32s, Market, Pairs
from tam_pipeline.mechanisms.accepted_sets import NONE64, best_first, kernel_sets
from tam_pipeline.mechanisms.b_matching import Matched, b_matching
from tam_pipeline.mechanisms.exclusions import apply_long_exclusions
from tam_pipeline.mechanisms.jit.compiler import READ32, WRITE32, kernel
from tam_pipeline.mechanisms.jit.memory import allocate
from tam_pipeline.mechanisms.jit.radix_sort import in_task_order
from tam_pipeline.mechanisms.order import Order


def assign(market: Market, order: Order) -> Pairs:
    market = apply_long_exclusions(market)
    sets = (*kernel_sets(market), *best_first(market))
    room, count = market.room_in_items, NONE64 if market.count is None else market.count
    matched = Matched(*b_matching(*sets, room, market.overlap, count, order.tasks))
    return market.pairs(*_by_item(order.items, matched.places, matched.workers))


@kernel(READ32, READ32, WRITE32)
def _by_item(items: Int32s, places: Int32s, workers: Int32s) -> tuple[Int32s, Int32s]:
    """Returns the pairs that `Matched` gives by worker, as items and workers sorted by item."""
    keys = allocate(len(places), np.int64)
    for pair in range(len(places)):
        keys[pair] = items[places[pair]]
    return in_task_order(keys, workers)
