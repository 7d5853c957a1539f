"""How much a task likes a worker: first by its own rank, and then by effort."""

import numpy as np

from tam_pipeline.market.market import Integers, Market

Level = tuple[int, int]  # the rank (0 without a ranking) and minus the effort, so lower is better


def levels(market: Market, task: int, workers: Integers) -> list[Level]:
    """Returns the level of each of these workers, who must be in the task's set."""
    ranks = market.ranks_of(np.full(len(workers), task), workers)
    return list(zip(ranks.tolist(), (-market.effort[workers]).tolist(), strict=True))
