"""TAM-II: a maximum bipartite matching, with ties broken so that no task gains by lying.

Source: Algorithm 1, with tasks numbered from the lowest priority to the highest.
Guarantee: truthful and optimal.
Cost: about pairs x log(tasks) on random rounds; at worst one pass over the pairs for each task.
Ties: tasks of higher priority are matched; from the lowest up, each gets its last-listed worker.

Algorithm 1 drops each pair in turn unless a maximum matching needs it. Two passes do the same:

1. `select_tasks`: from the highest priority down, select a task if it can be matched together with
   those selected before.
2. `assign_workers`: from the lowest up, fix for each selected task the last-listed worker that
   leaves the others matchable. Where searches are long, `speculate` fixes most tasks without any.

Those two need each task's pairs. If shared sets make those many, `shared_sets` tries the second
pass without them first.
"""

import numpy as np

from tam_pipeline.market.market import Int32s, Int64s, Market, Pairs
from tam_pipeline.mechanisms.accepted_sets import kernel_sets
from tam_pipeline.mechanisms.exclusions import apply_long_exclusions
from tam_pipeline.mechanisms.order import Order
from tam_pipeline.mechanisms.tam_ii.assign_workers import assign_workers
from tam_pipeline.mechanisms.tam_ii.graph import (
    Graph,
    Matching,
    first_matching,
    matched_pairs,
    transpose,
)
from tam_pipeline.mechanisms.tam_ii.select_tasks import select_tasks
from tam_pipeline.mechanisms.tam_ii.shared_sets import assign_in_shared_sets
from tam_pipeline.mechanisms.tam_ii.speculate import speculate

_MIN_SEARCH_BUDGET = 50_000  # pairs read by searches, below which speculation does not pay
_CHEAP_EXPANSION = 4  # pairs for each stored entry and item, up to which sets are simply copied
_MAX_EXPANSION = 100_000_000  # pairs, above which they never are


def assign(market: Market, order: Order, search_budget: int | None = None) -> Pairs:
    """It speculates whenever searches have read `search_budget` pairs. No result depends on it."""
    if search_budget is None:
        search_budget = _MIN_SEARCH_BUDGET + len(order.tasks) + len(market.effort)
    market = apply_long_exclusions(market)
    matched = select_tasks(kernel_sets(market), order.tasks, np.ones_like(market.effort))
    if market.set_of is None and market.excluded is None and market.count is None:
        matching = first_matching(matched, order.tasks[matched.places], len(order.tasks))
        _assign_in_lists(market.starts, market.accepted, matching, order.tasks, search_budget)
        return Pairs(*matched_pairs(matching.worker_of))

    # From here on, only the selected items have numbers, by falling priority.
    places, numbers = np.unique(matched.places, return_inverse=True)
    matching = first_matching(matched, numbers.astype(np.int32), len(places))
    if left := _assign_in_sets(market, order.tasks[places], matching):
        rest = matching._replace(worker_of=matching.worker_of[:left])
        lists = market.lists(order.tasks[places[:left]])
        _assign_in_lists(*lists, rest, np.arange(left, dtype=np.int32), search_budget)
    by_item = order.items[places].argsort()
    return market.pairs(order.items[places[by_item]], matching.worker_of[by_item])


def _assign_in_sets(market: Market, tasks: Int32s, matching: Matching) -> int:
    """Searches for about as long as copying the sets would take. Returns how many are left."""
    pairs = int(market.accepted_counts(tasks).sum())
    if pairs <= _CHEAP_EXPANSION * (len(market.accepted) + len(tasks)):
        return len(tasks)
    budget = pairs // 2 if pairs <= _MAX_EXPANSION else 2**62
    return assign_in_shared_sets(*kernel_sets(market), tasks, *matching, budget)


def _assign_in_lists(
    starts: Int64s, accepted: Int32s, matching: Matching, order: Int32s, search_budget: int
) -> None:
    reverse = transpose(starts, accepted, matching.worker_of, len(matching.task_of))
    graph = Graph(starts, accepted, *reverse)
    left, penalty = len(order), 0
    while left := assign_workers(*graph, *matching, order[:left], search_budget + penalty):
        wasted = speculate(graph, matching, order[:left])
        # Searches get ever more time than failed speculation took, so that it costs a fixed share.
        penalty = 2 * penalty + wasted if wasted else penalty
