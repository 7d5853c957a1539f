"""tam-share: each place of each worker is drawn afresh among the requesters who can use it.

Source: lottery scheduling (Waldspurger and Weihl, 1994), held for each place.
Guarantee: truthful for each item, whatever the seed, and for a requester whose items all accept the
same workers and want one each. With several requesters, no share of the optimum.
Cost: `market.draws.tickets_needed`, and a logarithm for each assignment and exclusion.
Ties: places go by effort, then as listed. A requester's items go by task priority, difficulty and
then the round's priority.
"""

import numpy as np

from tam_pipeline.market.draws import entrants
from tam_pipeline.market.market import Int32s, Market, Pairs
from tam_pipeline.market.seeds import draw_keys
from tam_pipeline.mechanisms.accepted_sets import NONE64, kernel_sets
from tam_pipeline.mechanisms.order import Order, by_falling
from tam_pipeline.mechanisms.tam_share.draws import draw_places
from tam_pipeline.mechanisms.tam_share.tickets import id_bytes


def item_order(market: Market, by_priority: Order) -> Order:
    """Returns an order in which each requester's items are as it serves them."""
    order = by_falling(by_priority, market.difficulty)
    if market.priority is None:
        return order
    return by_falling(order, market.priority - market.priority.min())


def assign(market: Market, order: Order, seed: str) -> Pairs:
    items, workers = draws(market, order, seed)
    keys = items.astype(np.int64) << 32 | workers
    keys.sort()
    return market.pairs((keys >> 32).astype(np.int32), keys.astype(np.int32))


def draws(market: Market, order: Order, seed: str) -> tuple[Int32s, Int32s]:
    """Returns the item that got each place, and the place's worker, in the order of the draws."""
    if len(market.worker_ids) != len(market.effort):  # the kernel checks no bounds
        raise ValueError("tam-share needs every worker's id")
    caps = NONE64 if market.max_per_worker is None else market.max_per_worker
    positions, workers = draw_places(
        *kernel_sets(market),
        market.overlap,
        caps,
        market.effort,
        market.room_in_items,
        id_bytes(market.worker_ids),
        *entrants(market),
        order.tasks,
        *draw_keys(seed),
        market.max_assignments,
    )
    return order.items[positions], workers
