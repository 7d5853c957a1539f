"""Which requesters a round's mechanism may reward for lying with one task to help another."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from tam_pipeline.market.catalog import Mechanism
from tam_pipeline.market.market import Market
from tam_pipeline.validation.columns import id_text
from tam_pipeline.validation.tasks import TaskColumns


def may_gain(
    tasks: TaskColumns, market: Market, mechanism: Mechanism
) -> tuple[list[str], list[str]]:
    """Returns those requesters, and those batches that name none and so are their own."""
    if mechanism.by_requester:
        return [], []
    owned: dict[str | int, list[int]] = defaultdict(list)
    for at, task in tasks.detailed.items():
        if task.requester is not None:
            owned[id_text(task.requester)].append(at)
        elif task.count is not None:
            owned[at].append(at)
    owners = [
        owner
        for owner, own in owned.items()
        if len(own) > 1 or (tasks.records[own[0]].count or 1) > 1
    ]
    if owners and mechanism.draws:
        is_covered = _guarantee_of_draws(market)
        owners = [owner for owner in owners if not is_covered(owned[owner])]
    return (
        [owner for owner in owners if isinstance(owner, str)],
        [tasks.ids[owner] for owner in owners if isinstance(owner, int)],
    )


def _guarantee_of_draws(market: Market) -> Callable[[Sequence[int]], bool]:
    """Returns a test of whether draws are truthful for a requester with these tasks."""
    counts, room = market.counts, market.room_in_items
    is_capped = market.items_per_worker < counts
    set_of = market.sets_of(np.arange(len(counts))).tolist()
    firsts: dict[tuple[int, bytes], int] = {}
    places_in_set: dict[int, int] = {}

    def first_alike(task: int) -> int:
        """The first task seen with its set and exclusions, so that a long set is read once."""
        return firsts.setdefault((set_of[task], market.excluded_by(task).tobytes()), task)

    @cache
    def accept_the_same(one: int, other: int) -> bool:
        if set_of[one] == set_of[other]:
            return one == other
        return np.array_equal(market.accepted_by(one), market.accepted_by(other))

    def places(task: int) -> int:
        if (number := set_of[task]) not in places_in_set:
            places_in_set[number] = int(room[market.members(task)].sum())
        return places_in_set[number] - int(room[market.excluded_by(task)].sum())

    def is_covered(own: Sequence[int]) -> bool:
        first = first_alike(own[0])
        if not all(accept_the_same(first, first_alike(task)) for task in own[1:]):
            return False
        if len(own) > 1 and is_capped[own].any():
            return False
        if (market.overlap[own] == 1).all():
            return True
        return not np.ptp(market.difficulty[own]) and counts[own].sum() >= places(first)

    return is_covered
