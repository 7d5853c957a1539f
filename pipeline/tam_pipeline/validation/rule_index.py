"""Finding the workers who meet a task's `requires` and `near`, from indexes built on first use.

A rule is a list of clauses. The narrowest names the candidates, and the others filter them.
"""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.rounds.market import Int32s
from tam_pipeline.text import quote
from tam_pipeline.validation.columns import encode
from tam_pipeline.validation.geo import Circle, LocationIndex
from tam_pipeline.validation.scalars import NUMBER_PATTERN
from tam_pipeline.validation.structs import Condition, Requirement, Scalar, Task, Worker

Workers = NDArray[Any]  # workers' numbers, distinct but in any order

_COMMON = 64  # a value that one worker in so many has is worth a byte for every worker


class Clause(Protocol):
    """One test that a worker must pass."""

    size: int  # at least as many as meet it

    def candidates(self) -> Workers:
        """All who meet it."""

    def keep(self, workers: Workers) -> Workers:
        """Those of `workers` who meet it."""


class Holders:
    """The workers who have one value of an attribute."""

    def __init__(self, workers: Sequence[int], worker_count: int) -> None:
        self.workers = np.array(workers, np.intp)
        self._worker_count = worker_count

    @cached_property
    def _mask(self) -> NDArray[np.bool_]:
        mask = np.zeros(self._worker_count, bool)
        mask[self.workers] = True
        return mask

    def include(self, workers: Workers) -> Any:
        if len(self.workers) * _COMMON >= self._worker_count:
            return self._mask[workers]
        return self.workers.take(self.workers.searchsorted(workers), mode="clip") == workers


class AnyOf:
    """The clause that an attribute has any of some values."""

    def __init__(self, groups: Sequence[Holders]) -> None:
        self._groups = groups
        self.size = sum(len(group.workers) for group in groups)

    def candidates(self) -> Workers:
        if len(self._groups) <= 1:
            return self._groups[0].workers if self._groups else np.empty(0, np.intp)
        merged = np.sort(np.concatenate([group.workers for group in self._groups]), kind="stable")
        return merged[np.concatenate(([True], merged[1:] != merged[:-1]))]

    def keep(self, workers: Workers) -> Workers:
        met = np.zeros(len(workers), bool)
        for group in self._groups:
            met |= group.include(workers)
        return workers[met]


class Between:
    """The clause that an attribute is a number within bounds."""

    def __init__(self, attribute: "Attribute", low: float | None, high: float | None) -> None:
        self._low = -math.inf if low is None else low
        self._high = math.inf if high is None else high
        self._values, order, ascending = attribute.scale
        start, stop = ascending.searchsorted(self._low), ascending.searchsorted(self._high, "right")
        self._workers: Workers = order[start:stop]
        self.size = len(self._workers)

    def candidates(self) -> Workers:
        return self._workers

    def keep(self, workers: Workers) -> Workers:
        values = self._values[workers]
        return workers[(values >= self._low) & (values <= self._high)]


class Attribute:
    """One attribute, across the workers who have it."""

    def __init__(self, values: dict[int, Scalar | list[Scalar]], worker_count: int) -> None:
        self._worker_count = worker_count
        self._values = values
        self._numbers = {at: value for at, value in values.items() if _kind(value) == "a number"}
        self._holders: dict[tuple[str, Scalar], Holders] = {}
        self._workers_with: dict[tuple[str, Scalar], list[int]] = {}
        for at, value in values.items():
            for key in {(_kind(one), one) for one in _listed(value)}:
                self._workers_with.setdefault(key, []).append(at)
        self._kinds = {kind for kind, _ in self._workers_with}

    @cached_property
    def scale(self) -> tuple[NDArray[np.float64], Workers, NDArray[np.float64]]:
        """Each worker's number or NaN; those with a number, by number; and their numbers."""
        values = np.full(self._worker_count, math.nan)
        values[list(self._numbers)] = list(self._numbers.values())
        order = values.argsort()[: len(self._numbers)]
        return values, order, values[order]

    @cached_property
    def quoted_numbers(self) -> int:
        texts = (value for value in self._values.values() if isinstance(value, str))
        return sum(bool(re.fullmatch(NUMBER_PATTERN, text)) for text in texts)

    @cached_property
    def _present(self) -> AnyOf:
        return AnyOf([Holders(list(self._values), self._worker_count)] if self._values else [])

    def clauses(self, requirement: Requirement) -> Iterator[Clause]:
        if not isinstance(requirement, Condition):
            yield self._any_of(_listed(requirement))
            return
        if requirement.all == []:
            yield self._present
        for value in requirement.all or ():
            yield self._any_of([value])
        if requirement.min is not None or requirement.max is not None:
            yield Between(self, requirement.min, requirement.max)

    def missing_kind(self, requirement: Requirement) -> str | None:
        """A kind of value that the requirement needs and that no worker has here."""
        if isinstance(requirement, Condition):
            if (requirement.min is not None or requirement.max is not None) and not self._numbers:
                return "a number"
            return min(set(map(_kind, requirement.all or ())) - self._kinds, default=None)
        kinds = set(map(_kind, _listed(requirement)))
        return None if kinds & self._kinds else min(kinds, default=None)

    def _any_of(self, values: Sequence[Scalar]) -> AnyOf:
        keys = self._workers_with.keys() & {(_kind(value), value) for value in values}
        for key in keys:
            if key not in self._holders:
                self._holders[key] = Holders(self._workers_with[key], self._worker_count)
        return AnyOf([self._holders[key] for key in keys])


class RuleIndex:
    """The workers by attribute and by location."""

    def __init__(self, workers: Sequence[Worker]) -> None:
        self._workers = workers
        self._attributes: dict[str, Attribute] = {}
        self.everyone = np.arange(len(workers), dtype=np.int32)

    def match(self, task: Task, among: Int32s | None) -> Int32s:
        """Who meets `requires` and `near`, ascending: of `among`, or else of all workers."""
        clauses: list[Clause] = [
            clause
            for name, requirement in _requirements(task)
            for clause in self._attribute(name).clauses(requirement)
        ]
        if task.near:
            clauses.append(Circle(self._locations, task.near))
        if not clauses:
            return self.everyone if among is None else among
        clauses.sort(key=lambda clause: clause.size)
        workers = clauses.pop(0).candidates() if among is None else among
        for clause in clauses:
            workers = clause.keep(workers)
        return np.sort(workers.astype(np.int32))

    def lacks(self, task: Task) -> Iterator[str]:
        """What the task's rule asks about that no worker has."""
        for name, requirement in _requirements(task):
            if name not in self._values_by_name:
                yield f"no worker has the attribute {quote(name)}"
            elif kind := self._attribute(name).missing_kind(requirement):
                yield f"no worker has {kind} as the attribute {quote(name)}"
        if task.near and not self._locations.located:
            yield "no worker has a location"

    def quoted_numbers(self, name: str) -> int:
        """How many workers have text here that looks like a number."""
        return self._attribute(name).quoted_numbers

    def _attribute(self, name: str) -> Attribute:
        if name not in self._values_by_name:  # not kept, so that requests cannot grow the index
            return Attribute({}, len(self._workers))
        if name not in self._attributes:
            self._attributes[name] = Attribute(self._values_by_name[name], len(self._workers))
        return self._attributes[name]

    @cached_property
    def _values_by_name(self) -> dict[str, dict[int, Scalar | list[Scalar]]]:
        by_name: dict[str, dict[int, Scalar | list[Scalar]]] = {}
        for at, worker in enumerate(self._workers):
            for name, value in (worker.attributes or {}).items():
                if value is not None:
                    by_name.setdefault(name, {})[at] = value
        return by_name

    @cached_property
    def _locations(self) -> LocationIndex:
        return LocationIndex([worker.location for worker in self._workers])


def rule_key(task: Task) -> bytes:
    """Tasks with the same key match the same workers."""
    return encode((task.requires, task.near))


def bounded_attributes(task: Task) -> Iterator[str]:
    for name, wanted in _requirements(task):
        if isinstance(wanted, Condition) and (wanted.min is not None or wanted.max is not None):
            yield name


def _requirements(task: Task) -> Iterator[tuple[str, Requirement]]:
    return ((name, value) for name, value in (task.requires or {}).items() if value is not None)


def _listed(value: Scalar | list[Scalar]) -> list[Scalar]:
    return value if isinstance(value, list) else [value]


def _kind(value: object) -> str:
    """Python holds that True equals 1, so values are only ever compared within a kind."""
    if isinstance(value, str):
        return "text"
    if isinstance(value, bool):
        return "true or false"
    return "a list" if isinstance(value, list) else "a number"
