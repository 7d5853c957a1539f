"""tam-plan: serial dictatorship, in an order that is planned without anyone's preferences.

Source: this project. docs/reference/mechanisms.md defines the plan, and since `verify` replays it,
neither a step nor a constant in this package may ever change.
Guarantee: truthful. It has no guaranteed share of the optimum.
Cost: that of the greedy mechanisms, and seven rehearsals on at most a sample of a large round.
Ties: the higher key, then priority; the better rank, the higher effort, then as the plan says.

If all workloads are equal there is nothing to pack, and the catalog has tam-tier run instead.
"""

import numpy as np

from tam_pipeline.market.market import Int64s, Market, Pairs
from tam_pipeline.mechanisms import greedy
from tam_pipeline.mechanisms.order import Order, by_falling, rearranged
from tam_pipeline.mechanisms.tam_plan.rehearsal import Rehearsal
from tam_pipeline.mechanisms.tam_plan.swaps import improve

_QUARTERS = (2, 3, 1, 4, 0)  # the exponents to try; among equally good ones, the first is chosen
_PERCENT_TO_KEEP = 99  # of the rehearsal's value, for the load to be spread


def item_order(market: Market, by_priority: Order) -> Order:
    """Returns the items by falling difficulty / workload**a, for the a that rehearses best."""
    rehearsal = Rehearsal(market, by_priority)
    tried = [
        improve(rehearsal.market, by_falling(rehearsal.as_given, _keys(rehearsal.market, quarters)))
        for quarters in _QUARTERS
    ]
    best = max(range(len(tried)), key=lambda at: rehearsal.value(tried[at]))
    if len(tried[best].tasks) < len(by_priority.tasks):
        return by_falling(by_priority, _keys(market, _QUARTERS[best]))
    return rearranged(by_priority, tried[best].tasks)


def assign(market: Market, order: Order) -> Pairs:
    return greedy.assign(market, order, most_room_first=_spreads_load(market, order))


def _spreads_load(market: Market, order: Order) -> bool:
    """Spreading leaves room for tasks that accept few workers, but packs large items badly."""
    rehearsal = Rehearsal(market, order)
    spread = rehearsal.value(rehearsal.as_given, most_room_first=True)
    return 100 * spread >= _PERCENT_TO_KEEP * rehearsal.value(rehearsal.as_given)


def _keys(market: Market, quarters: int) -> Int64s:
    """Square roots, products and quotients round alike on every machine, and `pow` does not."""
    root = np.sqrt(market.workload)
    fourth_root = np.sqrt(root)
    divisor = (1, fourth_root, root, root * fourth_root, market.workload)[quarters]
    keys: Int64s = (market.difficulty / divisor).view(np.int64)  # doubles sort as their bits do
    return keys
