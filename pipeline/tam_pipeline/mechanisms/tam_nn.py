"""TAM-NN: one of the two greedy mechanisms, by a coin.

Source: Algorithm 4.
Guarantee: truthful whichever way the coin falls, and a quarter of the optimum in expectation.
Cost and ties: those of the mechanism that runs.
"""

from tam_pipeline.mechanisms.greedy_kernel import pick_in_turn
from tam_pipeline.mechanisms.order import task_order
from tam_pipeline.rounds.catalog import Priority
from tam_pipeline.rounds.market import Market, Pairs


def assign(market: Market, priority: Priority, seed: str | None) -> Pairs:
    return pick_in_turn(market, task_order("tam-nn", market, priority, seed))
