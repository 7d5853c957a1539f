"""Why a task waits."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple, get_args

import msgspec
import numpy as np

from tam_pipeline.market.catalog import MECHANISMS, Rule
from tam_pipeline.pools.choosing.backlog import Front, difficulty_of
from tam_pipeline.pools.choosing.candidates import Accepts, Candidates, FreeWorker
from tam_pipeline.pools.records import Terms, WaitReason

_REASONS: tuple[WaitReason, ...] = get_args(WaitReason)


class Member(NamedTuple):
    """One of a pool's workers, whether or not they have room."""

    row: FreeWorker
    capacity: int
    is_available: bool


class Rivals(NamedTuple):
    """The waiting items that every round would serve before a task's."""

    demands: set[tuple[Accepts, int]]
    places: float


def harder_than(
    difficulty: int, workload: int, terms: Terms, fronts: Iterable[Front]
) -> Iterator[Front]:
    mechanisms = [
        MECHANISMS[name] for name in MECHANISMS[terms.mechanism].branches or [terms.mechanism]
    ]
    keys = {each.runs.key for each in mechanisms if isinstance(each.runs, Rule)}
    for front in fronts:
        own = difficulty_of(front.type, front.entries[0].difficulty, terms)
        wins = {
            "difficulty": own > difficulty,
            "density": own * workload > difficulty * front.workload,
        }
        if all(wins[key] for key in keys):
            yield front


def rivals_of(fronts: list[Front], descriptions: Mapping[str, str]) -> Rivals:
    described = [front for front in fronts if front.description_key in descriptions]
    return Rivals(
        {
            (Accepts(descriptions[each.description_key], each.barred), each.workload)
            for each in described
        },
        sum(
            math.inf if front.has_more else entry.items * entry.missing
            for front in described
            for entry in front.entries
        ),
    )


def why_waiting(
    accepts: Accepts,
    workload: int,
    pages: Iterable[Mapping[str, Member]],
    rivals: Callable[[], Rivals],
    *,
    any_room: bool,
) -> WaitReason:
    """Returns the first reason that keeps such an item from every one of a pool's workers.

    It reads no further page once none could change the answer.
    """
    reason: WaitReason = "too_few_accepted"
    for members in pages:
        reason = max(reason, _among(members, accepts, workload, rivals), key=_REASONS.index)
        if reason == ("next_round" if any_room else "no_room"):
            break
    return reason


def _among(
    members: Mapping[str, Member], accepts: Accepts, workload: int, rivals: Callable[[], Rivals]
) -> WaitReason:
    everyone = Candidates({name: member.row for name, member in members.items()})
    accepted = {
        name: members[name] for at in everyone.match(accepts, 0) for name in [everyone.ids[at]]
    }
    if not accepted:
        return "too_few_accepted"
    if not (large := {name: each for name, each in accepted.items() if each.capacity >= workload}):
        return "too_large"
    if not (usable := {name: each for name, each in large.items() if each.is_available}):
        return "unavailable"
    places = sum(each.row.room // workload for each in usable.values())
    if rivals().places >= max(places, 1) and _are_all_wanted(usable, rivals()):
        return "outranked"
    return "next_round" if places else "no_room"


def _are_all_wanted(members: Mapping[str, Member], rivals: Rivals) -> bool:
    emptied = {
        name: msgspec.structs.replace(each.row, room=each.capacity)
        for name, each in members.items()
    }
    workers, is_wanted = Candidates(emptied), np.zeros(len(members), bool)
    for demand in rivals.demands:
        is_wanted[workers.match(*demand)] = True
        if is_wanted.all():
            return True
    return False
