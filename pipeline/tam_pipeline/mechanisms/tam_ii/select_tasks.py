"""The first pass of TAM-II: the greedy basis of a transversal matroid, by augmenting paths."""

from tam_pipeline.market.market import Int32s, Int64s
from tam_pipeline.mechanisms.accepted_sets import NONE32, NONE64, AcceptedSets
from tam_pipeline.mechanisms.b_matching import Matched, b_matching


def select_tasks(sets: AcceptedSets, tasks: Int32s, room: Int64s) -> Matched:
    """Matches each of `tasks` that fits beside those before it. A worker's `room` is 1 or 0."""
    return Matched(*b_matching(*sets, sets.accepted, NONE32, room, NONE64, NONE64, tasks))


def own_lists(starts: Int64s, accepted: Int32s) -> AcceptedSets:
    """Returns the sets of tasks that each have an unranked list of their own."""
    return AcceptedSets(NONE32, starts, accepted, NONE32, NONE64, NONE32)
