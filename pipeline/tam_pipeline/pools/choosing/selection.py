"""Choosing a pool's next round: the items that will get a worker, and the workers who matter."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from tam_pipeline.market.market import ONE
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.pools.choosing.by_item import Trials
from tam_pipeline.pools.choosing.by_place import Draws
from tam_pipeline.pools.choosing.round_writer import RoundWriter
from tam_pipeline.pools.choosing.size import Bounds
from tam_pipeline.pools.choosing.waiting import Item, Waiting
from tam_pipeline.pools.inputs.terms import draws_places
from tam_pipeline.pools.records import Terms


class Chosen(NamedTuple):
    """A pool's next round."""

    round: ValidRound
    items: list[Item]  # its tasks
    is_partial: bool  # it was cut short, so more could be offered
    outranked: Callable[[], list[str]] = list  # finds the requesters who lost to harder tasks


def choose_round(
    pool: str, terms: Terms, waiting: Waiting, seed: str, bounds: Bounds
) -> Chosen | None:
    """Returns None if nothing can be offered. The round must be solved with the same seed."""
    candidates = waiting.candidates
    writer = RoundWriter(pool, terms, candidates)
    if not draws_places(terms):
        trials = Trials(waiting, terms, writer, seed, bounds)
        if (round_ := trials.run()) is None:
            return None
        outranked = partial(trials.order.outranked, trials.items)
        return Chosen(round_, trials.items, trials.is_partial, outranked)
    draws = Draws(waiting, seed, bounds)
    if not (items := draws.run()):
        return None
    workers, places = np.array(list(draws.places), np.int32), np.array(list(draws.places.values()))
    round_ = writer.write(items, lambda demand: candidates.match(*demand), workers, places * ONE)
    return Chosen(round_, items, draws.is_partial)
