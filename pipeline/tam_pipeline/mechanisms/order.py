"""The order in which tasks are served. It never depends on anyone's preferences."""

import numpy as np

from tam_pipeline.rounds.catalog import MechanismName, Priority
from tam_pipeline.rounds.market import Int32s, Market
from tam_pipeline.rounds.seeds import coin, lottery_tickets


def task_order(
    mechanism: MechanismName, market: Market, priority: Priority, seed: str | None
) -> Int32s:
    """The tasks, from the one that `mechanism` serves first to the one that it serves last."""
    order = np.arange(len(market.difficulty))
    if priority == "last":
        order = order[::-1]
    elif priority == "lottery":
        order = np.argsort(lottery_tickets(str(seed), len(order)), kind="stable")
    if mechanism == "tam-nn":
        mechanism = coin(str(seed))
    key = market.difficulty / (market.workload if mechanism == "greedy-density" else 1)
    return order[np.argsort(-key[order], kind="stable")].astype(np.int32)
