"""Finding the workers who meet a task's `requires` and `near`, from indexes built on first use.

A rule is a list of clauses. The narrowest names the candidates, and the others filter them.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from tam_pipeline.market.market import Int32s
from tam_pipeline.text import quote
from tam_pipeline.validation.columns import encode
from tam_pipeline.validation.rules.clauses import Attribute, Clause, as_list
from tam_pipeline.validation.rules.geo import Circle, LocationIndex
from tam_pipeline.validation.structs import Condition, Requirement, Scalar, Task, Worker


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
            if len(workers):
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

    def unheld_texts(self, task: Task) -> Iterator[tuple[str, str]]:
        """Yields each attribute and text that the task asks for, and that no worker has."""
        for name, wanted in _requirements(task):
            if name in self._values_by_name:
                values = (wanted.all or []) if isinstance(wanted, Condition) else as_list(wanted)
                texts = self._attribute(name).texts
                yield from (
                    (name, one) for one in values if isinstance(one, str) and one not in texts
                )

    def value_meant(self, name: str, text: str) -> str | None:
        return self._attribute(name).near_misses.meant(text)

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
