"""The workers with room, and which of them each queue's items could go to."""

from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import msgspec
import numpy as np

from tam_pipeline.market.market import ONE, Int32s
from tam_pipeline.validation import structs
from tam_pipeline.validation.rules.rule_index import RuleIndex, rule_key

_REMEMBERED_MATCHES = 512


class Accepts(NamedTuple):
    """Whom a queue's items may go to."""

    description: str  # the task's lists and rules, as JSON
    barred: frozenset[str]  # who holds, did or declined the item

    @property
    def size(self) -> int:
        """About how many bytes it takes to keep."""
        return 400 + len(self.description) + 100 * len(self.barred)


class FreeWorker(msgspec.Struct, array_like=True, gc=False):
    """A worker with room, in millionths."""

    number: int  # in order of joining
    room: int
    effort: int
    profile: str  # id, attributes and location, as the JSON of a round's worker
    quota: int | None = None  # how many more assignments they may have

    @property
    def whole_room(self) -> int:
        """The room for tasks that have no workloads."""
        places = self.room // ONE
        return ONE * (places if self.quota is None else min(places, self.quota))


class Description(msgspec.Struct, gc=False):
    """A task's lists and rules. They have been checked, and every id is text."""

    preferences: list[str] | str | None = None
    ranking: list[str | list[str]] | None = None
    requires: dict[str, structs.Requirement] | None = None
    near: structs.Near | None = None
    exclude: list[str] = []

    @property
    def ranks(self) -> list[list[str]] | None:
        """The listed workers by rank, or None if the task starts from all workers."""
        if self.ranking is not None:
            return [[rank] if isinstance(rank, str) else rank for rank in self.ranking]
        return [self.preferences] if isinstance(self.preferences, list) else None


read_description = msgspec.json.Decoder(Description).decode


class Candidates:
    """Numbers the workers from 0 by falling effort, and then in order of joining."""

    def __init__(self, workers: Mapping[str, FreeWorker], *, workloads: bool = True) -> None:
        self.workloads = workloads
        self.ids = sorted(workers, key=lambda name: (-workers[name].effort, workers[name].number))
        self.rows = [workers[name] for name in self.ids]
        self.room = np.array(
            [row.room if workloads else row.whole_room for row in self.rows], np.int64
        )
        self.effort = np.array([row.effort for row in self.rows], np.int64)
        self._everyone = np.arange(len(self.ids), dtype=np.int32)
        self.match = lru_cache(_REMEMBERED_MATCHES)(self._match)
        self._by_rule: dict[bytes, Int32s] = {}

    @cached_property
    def profiles(self) -> list[structs.Worker]:
        text = f"[{','.join(row.profile for row in self.rows)}]"
        return msgspec.json.decode(text, type=list[structs.Worker])

    @cached_property
    def _number_of(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.ids)}

    @cached_property
    def _rules(self) -> RuleIndex:
        return RuleIndex(self.profiles)

    def numbers(self, names: Iterable[str]) -> list[int]:
        """Returns the numbers of those who are here, ascending."""
        number_of = self._number_of
        return sorted(number_of[name] for name in names if name in number_of)

    def _match(self, accepts: Accepts, workload: int) -> Int32s:
        """Returns who could take such an item, those whom it likes best first."""
        described = read_description(accepts.description)
        if (ranks := described.ranks) is None:
            workers = self._meeting(described)
        else:
            listed = dict.fromkeys(number for rank in ranks for number in self.numbers(rank))
            workers = np.array(list(listed), np.int32)
            if listed and (described.requires or described.near):
                workers = workers[np.isin(workers, self._meeting(described))]
        if not len(workers):
            return workers
        fits = self.room >= workload
        if described.exclude or accepts.barred:
            fits[self.numbers([*described.exclude, *accepts.barred])] = False
        return workers[fits[workers]]

    def _meeting(self, described: Description) -> Int32s:
        if not described.requires and not described.near:
            return self._everyone
        task: Any = described  # it has what rules read of a task
        if (key := rule_key(task)) not in self._by_rule:
            if len(self._by_rule) == _REMEMBERED_MATCHES:
                self._by_rule.clear()
            self._by_rule[key] = self._rules.match(task, None)
        return self._by_rule[key]
