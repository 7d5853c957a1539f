"""TAM-IN: the most valuable pair first.

Source: Algorithm 2; with capacities or overlap, Algorithm 3 with workloads of 1.
Guarantee: truthful, and at least half of the optimum.
Cost: linear in pairs, times the logarithm of the overlap.
Ties: the harder task, then priority; the higher effort, then the first listed worker.
"""

from tam_pipeline.mechanisms.greedy_kernel import pick_in_turn
from tam_pipeline.mechanisms.order import task_order
from tam_pipeline.rounds.catalog import Priority
from tam_pipeline.rounds.market import Market, Pairs


def assign(market: Market, priority: Priority, seed: str | None) -> Pairs:
    return pick_in_turn(market, task_order("tam-in", market, priority, seed))
