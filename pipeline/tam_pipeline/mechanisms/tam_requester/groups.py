"""Gathers a requester's like items into *groups*, and deals each group's workers back to them.

A group costs the flow no more than one item does. Groups go by what tasks accept, not by how that
is stored, so a batch is treated just as its items are when they are written out.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.market import Int32s, Int64s, Market, Pairs
from tam_pipeline.mechanisms.accepted_sets import (
    SETS,
    AcceptedSets,
    best_first,
    excluded_range,
    excludes,
    kernel_sets,
    set_range,
)
from tam_pipeline.mechanisms.jit.compiler import READ32, kernel, step
from tam_pipeline.mechanisms.order import Order, by_falling
from tam_pipeline.mechanisms.tam_requester.network import ANY_GRADE, GROUP
from tam_pipeline.mechanisms.tam_requester.scaling import PATIENCE
from tam_pipeline.mechanisms.tam_requester.turns import take_turns


class Groups:
    """A round's groups, in the order of their first items."""

    def __init__(self, market: Market, order: Order) -> None:
        self._market = market
        place = lowest_of_each(order.tasks, np.arange(len(order.tasks)))  # of a task's first item
        self._turn = 2 * lowest_of_each(market.requesters, place)[market.requesters]
        number, by_effort_alone = self._number_groups()
        first = lowest_of_each(number, place)[number]
        self._items = by_falling(order, len(order.tasks) - first)
        self._starts = np.flatnonzero(_changes(first[self._items.tasks]))
        tasks = self._items.tasks[self._starts]
        self._groups = self._records(tasks, np.diff(self._starts, append=len(order.tasks)))
        self._groups["difficulty"][by_effort_alone[tasks]] = 1

    def solve(self, after: Pairs | None = None) -> Pairs:
        """With `after`, every turn is a trial, and later ones go on from these pairs instead."""
        market, groups = self._market, self._groups
        own = np.arange(len(groups))
        if after is not None:
            groups = np.concatenate((groups, self._pinned(after)))
            groups["trial"][own] = True
            own = np.argsort(groups["turn"], kind="stable")
            groups = groups[own]
        sets = best_first(market)[0], kernel_sets(market).excluded
        rows, served = take_turns(
            market.effort, market.capacity, *sets, groups, market.max_assignments, PATIENCE
        )
        rows = rows[own[rows[:, 0]] < len(self._groups)]
        best_workers_first = np.lexsort((rows[:, 1], -market.effort[rows[:, 1]], rows[:, 0]))
        at, workers, amounts = rows[best_workers_first].T
        # Dealt in rounds, best worker first. Then no item gets a worker twice, and moves within a
        # grade change no item's efforts.
        at, workers = at.repeat(amounts), workers.repeat(amounts)
        dealt = np.arange(len(at)) - at.searchsorted(at)
        items = self._items.items[self._starts[own[at]] + dealt % served[at]]
        by_item = np.lexsort((workers, items))
        return market.pairs(items[by_item], workers[by_item])

    def _number_groups(self) -> tuple[Int32s, NDArray[np.bool_]]:
        """Returns each task's group, and whether that holds tasks of any difficulty.

        If all of a requester's items want one worker out of the same ones, the best efforts are
        best whatever the difficulties, and go to the hardest items. So these make one group.
        """
        market = self._market
        tasks = np.lexsort((-market.difficulty, self._turn)).astype(np.int32)
        new_turn, overlap = _changes(self._turn[tasks]), market.overlap[tasks]
        unlike = ~new_turn & (_changes(overlap) | _accept_others(*kernel_sets(market), tasks))
        turn = new_turn.cumsum() - 1
        mixed = np.bincount(turn, unlike | (overlap > 1)).astype(bool)[turn]
        number, by_effort_alone = np.empty_like(tasks), np.empty_like(mixed)
        number[tasks] = (
            new_turn | unlike | mixed & _changes(market.difficulty[tasks])
        ).cumsum() - 1
        by_effort_alone[tasks] = ~mixed
        return number, by_effort_alone

    def _pinned(self, pairs: Pairs) -> NDArray[Any]:
        """Returns groups that want exactly the efforts in `pairs`, each after its own turn."""
        effort = self._market.effort[pairs.workers]
        items = pairs.tasks if pairs.items is None else pairs.items
        rows = np.stack((pairs.tasks, effort, items), axis=1)
        rows, at, wanted = np.unique(rows, axis=0, return_index=True, return_counts=True)
        rows[:, 2] = wanted
        rows, alike, sizes = np.unique(rows, axis=0, return_index=True, return_counts=True)
        groups = self._records(rows[:, 0], sizes)
        groups["turn"] += 1
        groups["overlap"], groups["grade_of"] = rows[:, 2], pairs.workers[at[alike]]
        return groups

    def _records(self, tasks: NDArray[Any], sizes: Int64s) -> NDArray[Any]:
        market, groups = self._market, np.zeros(len(tasks), GROUP)
        sets = market.sets_of(tasks)
        groups["turn"], groups["size"], groups["grade_of"] = self._turn[tasks], sizes, ANY_GRADE
        groups["overlap"] = market.overlap[tasks].clip(max=max(len(market.effort), 1))
        groups["difficulty"] = market.difficulty[tasks]
        groups["begin"], groups["end"] = market.starts[sets], market.starts[sets + 1]
        if market.excluded_starts is not None:
            groups["excluded_begin"] = market.excluded_starts[tasks]
            groups["excluded_end"] = market.excluded_starts[tasks + 1]
        return groups


def lowest_of_each(owners: Int32s, values: Int64s) -> Int64s:
    """Returns each owner's lowest value."""
    lowest = np.full(owners.max(initial=-1) + 1, values.max(initial=0))
    np.minimum.at(lowest, owners, values)
    return lowest


def _changes(values: Int64s) -> NDArray[np.bool_]:
    """Returns whether each value differs from the one before it. None may be negative."""
    changes: NDArray[np.bool_] = np.diff(values, prepend=-1) != 0
    return changes


@kernel(*SETS, READ32)
def _accept_others(
    set_of: Int32s,
    starts: Int64s,
    accepted: Int32s,
    ranks: Int32s,
    excluded_starts: Int64s,
    excluded: Int32s,
    tasks: Int32s,
) -> NDArray[np.bool_]:
    """Returns whether each of these tasks accepts other workers than the one before it."""
    sets = AcceptedSets(set_of, starts, accepted, ranks, excluded_starts, excluded)
    others = np.ones(len(tasks), np.bool_)
    for place in range(1, len(tasks)):
        others[place] = not _accept_the_same(sets, tasks[place - 1], tasks[place])
    return others


@step
def _accept_the_same(sets: AcceptedSets, one: int, other: int) -> bool:
    (ours, our_end), (theirs, their_end) = set_range(sets, one), set_range(sets, other)
    if ours == theirs and our_end == their_end:
        (ours, our_end), (theirs, their_end) = (
            excluded_range(sets, one),
            excluded_range(sets, other),
        )
        while (
            ours < our_end and theirs < their_end and sets.excluded[ours] == sets.excluded[theirs]
        ):
            ours, theirs = ours + 1, theirs + 1
        return ours == our_end and theirs == their_end
    while True:
        while ours < our_end and excludes(sets, one, sets.accepted[ours]):
            ours += 1
        while theirs < their_end and excludes(sets, other, sets.accepted[theirs]):
            theirs += 1
        if ours == our_end or theirs == their_end or sets.accepted[ours] != sets.accepted[theirs]:
            return ours == our_end and theirs == their_end
        ours, theirs = ours + 1, theirs + 1
