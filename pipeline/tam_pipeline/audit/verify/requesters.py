"""Checks a result of a mechanism that may give a requester any of its equally good sets.

A tie that falls another way changes what later requesters can get. So each requester is held
against the best that fits beside the efforts that the *recorded* result gives earlier ones.
"""

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.audit.verify.differences import Difference, amount, shown
from tam_pipeline.market.catalog import Rule
from tam_pipeline.market.market import Int64s, Market, Pairs
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.mechanisms import item_order
from tam_pipeline.mechanisms.tam_requester import best_responses
from tam_pipeline.text import counted


def check_requesters(round_: ValidRound, rule: Rule, recorded: Pairs, seed: str | None) -> None:
    """Raises `Difference` for the first requester that could have had more."""
    market = round_.market
    order = item_order(rule, market, round_.priority, seed)
    (values, sizes), (best_values, best_sizes) = (
        _totals(market, pairs) for pairs in (recorded, best_responses(market, order, recorded))
    )
    wronged = ((values != best_values) | (sizes != best_sizes))[market.requesters[order.tasks]]
    if not wronged.any():
        return
    task = order.tasks[wronged.argmax()]
    at, task_id = market.requesters[task], round_.task_ids[task]
    name = round_.requesters_by_task().get(task_id)
    who = f"task {shown(task_id)}" if name is None else f"requester {shown(name)}"
    got, best = (amount(totals[at], digits=12) for totals in (values, best_values))
    raise Difference(
        f"result.assignments gives {who} {counted(sizes[at], 'assignment')} worth {got}, but "
        f"{best_sizes[at]:,} worth {best} would fit beside the efforts that earlier requesters got"
    )


def _totals(market: Market, pairs: Pairs) -> tuple[NDArray[np.object_], Int64s]:
    """Returns each requester's exact value, in units of 1e-12, and its number of pairs."""
    owners = market.requesters[pairs.tasks]
    products = market.difficulty[pairs.tasks].astype(object) * market.effort[pairs.workers]
    values = np.zeros(market.requesters.max(initial=-1) + 1, object)
    np.add.at(values, owners, products)
    return values, np.bincount(owners, minlength=len(values))
