"""The kernel of tam-requester: one flow of the greatest weight for each turn.

A worker who ends a turn with a price is full, and so is every worker to whom a holder could move
at the same effort, since that one's price is no lower. No later turn can make room there, so later
searches skip these workers. That is what keeps many small turns cheap.
"""

from typing import Any

import numpy as np
from numba import from_dtype, types
from numpy.typing import NDArray

from tam_pipeline.market.market import ONE, Int32s, Int64s
from tam_pipeline.mechanisms.jit.compiler import INTEGER, READ32, READ64, kernel, step
from tam_pipeline.mechanisms.jit.memory import filled
from tam_pipeline.mechanisms.tam_requester import flow
from tam_pipeline.mechanisms.tam_requester.flow import NONE, OF_BIDDER
from tam_pipeline.mechanisms.tam_requester.network import (
    ANY_GRADE,
    GROUP,
    SPENT,
    Network,
    empty_network,
    mark_priced_workers,
    set_bidder,
)
from tam_pipeline.mechanisms.tam_requester.scaling import fill_turn

_GROUPS = types.Array(from_dtype(GROUP), 1, "C", readonly=True)


@kernel(READ64, READ64, READ32, READ32, _GROUPS, INTEGER, INTEGER)
def take_turns(
    effort: Int64s,
    capacity: Int64s,
    members: Int32s,
    excluded: Int32s,
    groups: NDArray[Any],
    max_flow: int,
    patience: int,
) -> tuple[Int32s, Int32s]:
    """Returns rows of group, worker and amount; and by group, how many items share its workers.

    It stops early once the trial turns have had more workers than the others.
    """
    network = empty_network(effort, capacity // ONE, members, excluded, groups, max_flow)
    rows, served = np.empty((3 * max_flow, 3), np.int32), filled(len(groups), 0)
    bidder_of_grade = filled(len(effort), NONE)
    count: Any = np.int64(0)  # from a constant, Numba would compile the helpers twice
    first = surplus = count
    while first < len(groups):
        if groups[first].grade_of == ANY_GRADE:  # else it stands in for the trial before it
            if surplus > 0:
                break
            mark_priced_workers(network, SPENT)
        end = first
        while end < len(groups) and groups[end].turn == groups[first].turn:
            set_bidder(network, end, end, groups[end].grade_of, groups[end].size)
            end += 1
        surplus += fill_turn(network, first, end, patience) * (1 if groups[first].trial else -1)
        for group in range(first, end):
            served[group] = _items_served(network, group)
            if groups[group].trial:
                count = _release(network, group, rows, count)
            else:
                _freeze(network, group, served[group], bidder_of_grade)
        first = end
    for bidder in range(len(groups), network.counts[0].bidders):
        count = _release(network, bidder, rows, count)
    return rows[:count], served


@step
def _items_served(network: Network, group: int) -> int:
    """Returns the fewest items that can share the group's workers, so that most are full."""
    vertex = len(network.effort) + group
    arc, total, largest = network.flow.first[vertex], 0, 0
    while arc != NONE:
        total += network.flow.arcs[arc].amount
        largest = max(largest, network.flow.arcs[arc].amount)
        arc = flow.following(network.flow, vertex, OF_BIDDER, arc)
    return max(largest, -(-total // int(network.groups[group].overlap)))


@step
def _freeze(network: Network, group: int, items: int, bidder_of_grade: Int32s) -> None:
    """Hands the arcs of a group's active bidder to a frozen one for each grade."""
    workers, counts = len(network.effort), network.counts[0]
    first_new = counts.bidders
    while network.flow.first[workers + group] != NONE:
        arc = network.flow.first[workers + group]
        worker = network.flow.arcs[arc].worker
        grade = network.grade[worker]
        if bidder_of_grade[grade] < first_new:
            bidder_of_grade[grade] = counts.bidders
            set_bidder(network, counts.bidders, group, worker, items)
            counts.bidders += 1
        flow.hand_over(network.flow, arc, workers + bidder_of_grade[grade])


@step
def _release(network: Network, bidder: int, rows: Int32s, count: int) -> int:
    """Moves a bidder's arcs out of the flow and onto `rows[:count]`. Returns the new count."""
    vertex = len(network.effort) + bidder
    while network.flow.first[vertex] != NONE:
        arc = network.flow.first[vertex]
        worker, amount = network.flow.arcs[arc].worker, network.flow.arcs[arc].amount
        rows[count, 0], rows[count, 1], rows[count, 2] = (
            network.bidders[bidder].group,
            worker,
            amount,
        )
        network.room[worker] += amount
        flow.subtract(network.flow, arc, amount)
        count += 1
    return count
