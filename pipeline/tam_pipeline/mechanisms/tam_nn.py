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
    branch = greedy_value if coin(required(seed)) == "greedy-value" else greedy_density
    return branch.assign(market, priority, seed)
