"""Who enters the draws of `tam-share`, and how many tickets those can need."""

from typing import NamedTuple

import numpy as np

from tam_pipeline.market.market import Int32s, Int64s, Keys, Market
from tam_pipeline.market.seeds import requester_keys

_UNNAMED = requester_keys([""])


class Entrants(NamedTuple):
    """A round's requesters, with all the tasks that name none as one."""

    of_task: Int32s
    keys: Keys
    shares: Int64s


def entrants(market: Market) -> Entrants:
    if market.requester_key is None:
        return Entrants(np.zeros(len(market.overlap), np.int32), _UNNAMED, np.ones(1, np.int64))
    keys, of_task, shares = market.requester_key, market.requesters, market.share
    (unnamed,) = (keys == _UNNAMED).nonzero()
    if len(unnamed) > 1:
        keys, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
        of_task = numbers.astype(np.int32)[of_task]
        shares = None if shares is None else shares[firsts]
    return Entrants(of_task, keys, np.ones(len(keys), np.int64) if shares is None else shares)


def tickets_needed(market: Market) -> int:
    """Bounds the tickets of a round's draws, whatever the seed.

    Each place that could be filled counts one for each requester who accepts its worker. A worker
    counts at least one for each distinct set in which a requester has them, since each is read.
    """
    if not len(market.accepted):
        return 0
    of_task, keys, _ = entrants(market)
    set_of = market.sets_of(np.arange(len(of_task))).astype(np.int64)
    queues = market.sums_by_worker(np.unique(set_of * len(keys) + of_task) // len(keys))
    # Only so many places can be filled at all, so the costliest ones are counted.
    costliest = (-queues).argsort()
    queues, places = queues[costliest], market.places[costliest]
    places = np.clip(market.max_assignments - (places.cumsum() - places), 0, places)
    return int(np.maximum(places * np.minimum(queues, len(keys)), queues * (places > 0)).sum())
