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
"""

import numpy as np

from tam_pipeline.mechanisms.tam_ii.assign_workers import assign_workers
from tam_pipeline.mechanisms.tam_ii.graph import Graph, Matching, matched_pairs, transpose
from tam_pipeline.mechanisms.tam_ii.select_tasks import select_tasks
from tam_pipeline.mechanisms.tam_ii.speculate import speculate
from tam_pipeline.rounds.market import Int32s, Market, Pairs

_MIN_SEARCH_BUDGET = 50_000  # pairs read by searches, below which speculation does not pay


def assign(market: Market, order: Int32s) -> Pairs:
    search_budget = _MIN_SEARCH_BUDGET + len(order) + len(market.effort)
    return match_in_order(market, order, search_budget)


def match_in_order(market: Market, order: Int32s, search_budget: int) -> Pairs:
    """Speculates each time that searches have read `search_budget` pairs. No result changes."""
    starts, accepted, workers = market.starts, market.accepted, len(market.effort)
    matching = Matching(*select_tasks(starts, accepted, order, np.zeros(workers, np.int32), 0))
    graph = Graph(starts, accepted, *transpose(starts, accepted, matching.worker_of, workers))
    left, penalty = len(order), 0
    while left := assign_workers(*graph, *matching, order[:left], search_budget + penalty):
        wasted = speculate(graph, matching, order[:left])
        # Searches get ever more time than failed speculation took, so that it costs a fixed share.
        penalty = 2 * penalty + wasted if wasted else penalty
    return Pairs(*matched_pairs(matching.worker_of))
