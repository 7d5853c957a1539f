"""The greedy mechanisms: serial dictatorship, in which each task in turn takes its best workers.

    tam-in           Algorithm 2, or 3 with workloads of 1   by difficulty   half of the optimum
    greedy-value     Algorithm 3                             by difficulty   no share with workloads
    greedy-density   its twin                                by density      no share with workloads
    tam-nn           Algorithm 4: one of those two           by a coin       a quarter, expected

Guarantee: truthful, whichever way the coin falls.
Cost: linear in pairs, times the logarithm of the overlap.
Ties: the higher key, then priority; the higher effort, then the first listed worker.

The paper sorts all pairs by value. A value is the task's key times the worker's effort, so every
worker meets tasks in the order of their keys, and every task meets workers in the order of their
efforts. Serving whole tasks by key keeps both orders, and so yields the same pairs.
"""

from tam_pipeline.mechanisms.greedy_kernel import serial_dictatorship
from tam_pipeline.rounds.market import Int32s, Market, Pairs


def assign(market: Market, order: Int32s) -> Pairs:
    sides = market.effort, market.capacity, market.workload, market.overlap
    return Pairs(*serial_dictatorship(*sides, market.starts, market.accepted, order))
