"""GREEDY-DENSITY: the most value per workload first.

Source: the twin of Algorithm 3 that the paper describes beside it.
Guarantee: truthful. With workloads, its share of the optimum can be as small as you like.
Cost and ties: as TAM-IN, with difficulty / workload (one division of doubles) for difficulty.
"""

from tam_pipeline.mechanisms.greedy_kernel import pick_in_turn
from tam_pipeline.mechanisms.order import task_order
from tam_pipeline.rounds.catalog import Priority
from tam_pipeline.rounds.market import Market, Pairs


def assign(market: Market, priority: Priority, seed: str | None) -> Pairs:
    return pick_in_turn(market, task_order("greedy-density", market, priority, seed))
