"""TAM-NN: one of the two greedy mechanisms, by a coin.

Source: Algorithm 4.
Guarantee: truthful whichever way the coin falls, and a quarter of the optimum in expectation.
Cost and ties: those of the mechanism that runs.
"""

from tam_pipeline.mechanisms import greedy_density, greedy_value
from tam_pipeline.mechanisms.order import required
from tam_pipeline.rounds.catalog import Priority
from tam_pipeline.rounds.market import Market, Pairs
from tam_pipeline.rounds.seeds import coin


def assign(market: Market, priority: Priority, seed: str | None) -> Pairs:
    if coin(required(seed)) == "greedy-value":
        return greedy_value.assign(market, priority, seed)
    return greedy_density.assign(market, priority, seed)
