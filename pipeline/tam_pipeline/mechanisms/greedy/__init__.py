"""The greedy mechanisms: serial dictatorship, in which each task in turn takes its best workers.

    tam-in           Algorithm 2, or 3 with workloads of 1   by difficulty   half of the optimum
    greedy-value     Algorithm 3                             by difficulty   no share with workloads
    greedy-density   its twin                                by density      no share with workloads
    tam-nn           Algorithm 4: one of those two           by a coin       a quarter, expected

Guarantee: truthful, whichever way the coin falls.
Cost: linear in the sets and the assignments, times a logarithm.
Ties: the higher key, then priority; the better rank, the higher effort, the first listed worker.

The paper sorts all pairs by value. A value is the task's key times the worker's effort, so every
worker meets tasks in the order of their keys, and every task meets workers in the order of their
efforts. Serving whole tasks by key keeps both orders, and so yields the same pairs.

Two kernels give the same pairs: `scan` is quicker on short lists, and `indexed` takes all the rest.
"""

from tam_pipeline.market.market import Market, Pairs
from tam_pipeline.mechanisms.accepted_sets import NONE32, best_first, kernel_sets
from tam_pipeline.mechanisms.exclusions import apply_long_exclusions
from tam_pipeline.mechanisms.greedy.indexed import pick_from_sorted_sets
from tam_pipeline.mechanisms.greedy.scan import pick_by_scanning
from tam_pipeline.mechanisms.order import Order

_SORTING_COST = 4  # of a set, in scans of it


def assign(market: Market, order: Order, *, most_room_first: bool = False) -> Pairs:
    """With `most_room_first`, room decides between equal workers before their place in the list."""
    market = apply_long_exclusions(market)
    wants = market.workload, market.overlap
    if most_room_first or _needs_sorting(market, order):
        sets = (*kernel_sets(market), *best_first(market))
        room, bound = market.capacity.copy(), market.max_assignments
        picked = pick_from_sorted_sets(*sets, room, *wants, *order, bound, most_room_first)
        return market.pairs(*picked)
    set_of = NONE32 if market.set_of is None else market.set_of
    lists = set_of, market.starts, market.accepted
    return market.pairs(*pick_by_scanning(*lists, market.effort, market.capacity, *wants, *order))


def _needs_sorting(market: Market, order: Order) -> bool:
    """Scanning knows neither ranks nor exclusions, and reads a shared set for each of its items."""
    if market.ranks is not None or market.excluded is not None:
        return True
    if market.set_of is None and market.count is None:
        return False
    scanned = market.accepted_counts(order.tasks).sum()
    return bool(scanned > _SORTING_COST * (len(market.accepted) + len(order.tasks)))
