"""tam-requester: serial dictatorship of whole requesters, each of which gets its own optimum.

Source: this project; docs/reference/mechanisms.md has the proof.
Guarantee: truthful for a requester; the optimum if there is only one, and else no constant share.
Cost: one min-cost flow for each requester, on only the part of the round that it competes for.
Ties: the higher mean difficulty, then priority. Which of several equally valuable and equally large
sets a requester gets is not specified, but it never depends on a later requester.
"""

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.market import Int64s, Market, Pairs
from tam_pipeline.mechanisms.order import Order, by_falling
from tam_pipeline.mechanisms.tam_requester.groups import Groups, lowest_of_each


def item_order(market: Market, by_priority: Order) -> Order:
    """Returns the items by requester, and each requester's by falling difficulty, then priority."""
    requester = market.requesters
    highest = lowest_of_each(requester[by_priority.tasks], np.arange(len(by_priority.tasks)))
    order = by_falling(by_priority, market.difficulty)
    order = by_falling(order, len(order.tasks) - highest[requester])
    return by_falling(order, mean_difficulty_keys(market))


def assign(market: Market, order: Order) -> Pairs:
    return Groups(market, order).solve()


def best_responses(market: Market, order: Order, recorded: Pairs) -> Pairs:
    """Returns a best set for each requester, given the efforts that `recorded` gives earlier ones.

    The sets need not fit together. `recorded` must be feasible, and the sets mean nothing after
    the first requester whose recorded set is not a best one.
    """
    return Groups(market, order).solve(after=recorded)


def mean_difficulty_keys(market: Market) -> Int64s:
    """Returns integers, by task, that compare exactly as their requesters' mean difficulties do."""
    if market.requester is None:
        return market.difficulty
    totals, weights = difficulty_sums(market)
    # Two unequal fractions differ by at least one over the product of their denominators.
    scaled = ((totals << 2 * int(weights.max(initial=1)).bit_length()) // weights).tolist()
    keys = {mean: key for key, mean in enumerate(sorted(set(scaled)))}
    by_task: Int64s = np.array([keys[mean] for mean in scaled], np.int64)[market.requester]
    return by_task


def difficulty_sums(market: Market) -> tuple[NDArray[np.object_], NDArray[np.object_]]:
    """Returns each requester's mean difficulty as a numerator and a denominator, of any size."""
    requester = market.requesters
    places = market.overlap.astype(object) * (1 if market.count is None else market.count)
    totals, weights = np.zeros((2, requester.max(initial=-1) + 1), object)
    np.add.at(totals, requester, places * market.difficulty)
    np.add.at(weights, requester, places)
    return totals, np.maximum(weights, 1)
