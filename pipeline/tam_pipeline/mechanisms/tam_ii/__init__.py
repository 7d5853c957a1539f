"""TAM-II: as many tasks as possible, with ties broken so that no task gains by lying.

Source: Algorithm 1, with tasks numbered from the lowest priority to the highest.
Guarantee: truthful and optimal.
Cost: about pairs x log(tasks) on random rounds; at worst one pass over the pairs for each task.
Ties: tasks of higher priority are kept; then, from the lowest up, each gets its last-listed worker.

Algorithm 1 drops each pair in turn unless the largest matching needs it. Two passes do the same:

1. `keeping`: from the highest priority down, keep a task if it can be matched with those kept.
2. `settling`: from the lowest up, give each kept task the last-listed worker that leaves the
   others matchable. Where that takes long searches, `guessing` settles most tasks without any.
"""

import numpy as np

from tam_pipeline.mechanisms.order import task_order
from tam_pipeline.mechanisms.tam_ii.assign_workers import settle
from tam_pipeline.mechanisms.tam_ii.graph import Graph, Matching, matched_pairs, transpose
from tam_pipeline.mechanisms.tam_ii.select_tasks import keep
from tam_pipeline.mechanisms.tam_ii.speculate import leap
from tam_pipeline.rounds.catalog import Priority
from tam_pipeline.rounds.market import Int32s, Market, Pairs

_LEAST_PATIENCE = 50_000  # pairs read by searches, below which a leap is not worth setting up


def assign(market: Market, priority: Priority, seed: str | None) -> Pairs:
    order = task_order("tam-ii", market, priority, seed)
    patience = _LEAST_PATIENCE + len(order) + len(market.effort)
    return match_in_order(market, order, patience)


def match_in_order(market: Market, order: Int32s, patience: int) -> Pairs:
    """Search until `patience` pairs are read, then leap, and so on. It affects only the speed."""
    starts, accepted, workers = market.starts, market.accepted, len(market.effort)
    matching = Matching(*keep(starts, accepted, order, np.zeros(workers, np.int32), 0))
    graph = Graph(starts, accepted, *transpose(starts, accepted, matching.worker_of, workers))
    left, penalty = len(order), 0
    while left := settle(*graph, *matching, order[:left], patience + penalty):
        wasted = leap(graph, matching, order[:left])
        # Searches get ever more time than failed leaps took, so that those cost a fixed share.
        penalty = 2 * penalty + wasted if wasted else penalty
    return Pairs(*matched_pairs(matching.worker_of))
