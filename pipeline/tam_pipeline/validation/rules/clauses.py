"""The tests that `requires` makes of one attribute, each answered from an index of its values."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.validation.structs import Condition, Requirement, Scalar
from tam_pipeline.validation.values.near_misses import NearMisses
from tam_pipeline.validation.values.scalars import NUMBER_PATTERN

Workers = NDArray[Any]  # workers' numbers, distinct but in any order

_COMMON = 64  # a value that one worker in so many has is worth an entry for every worker
_SLIPS_FROM = 4  # characters in a value, from which a typing slip is told from another value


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
        if len(self._groups) > 1 and len(self._groups) * len(workers) > self.size:
            return workers[np.isin(workers, self.candidates())]
        met = np.zeros(len(workers), bool)
        for group in self._groups:
            met |= group.include(workers)
        return workers[met]


class Between:
    """The clause that an attribute is a number within bounds."""

    def __init__(self, attribute: "Attribute", low: float | None, high: float | None) -> None:
        self._low = -math.inf if low is None else low
        self._high = math.inf if high is None else high
        self._attribute = attribute
        order, ascending = attribute.scale
        start, stop = ascending.searchsorted(self._low), ascending.searchsorted(self._high, "right")
        self._workers: Workers = order[start:stop]
        self.size = len(self._workers)

    def candidates(self) -> Workers:
        return self._workers

    def keep(self, workers: Workers) -> Workers:
        if not self._attribute.is_common:
            return workers[np.isin(workers, self._workers)]
        values = self._attribute.numbers[workers]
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
            for key in {(_kind(one), one) for one in as_list(value)}:
                self._workers_with.setdefault(key, []).append(at)
        self._kinds = {kind for kind, _ in self._workers_with}
        self.is_common = len(self._numbers) * _COMMON >= worker_count

    @cached_property
    def scale(self) -> tuple[Workers, NDArray[np.float64]]:
        """The workers who have a number, by number; and their numbers."""
        values = np.array(list(self._numbers.values()), np.float64)
        order = values.argsort()
        return np.array(list(self._numbers), np.intp)[order], values[order]

    @cached_property
    def numbers(self) -> NDArray[np.float64]:
        """Every worker's number, or NaN."""
        values = np.full(self._worker_count, math.nan)
        workers, ascending = self.scale
        values[workers] = ascending
        return values

    @cached_property
    def texts(self) -> set[str]:
        return {value for _, value in self._workers_with if isinstance(value, str)}

    @cached_property
    def near_misses(self) -> NearMisses:
        return NearMisses(self.texts, _SLIPS_FROM)

    @cached_property
    def quoted_numbers(self) -> int:
        texts = (value for value in self._values.values() if isinstance(value, str))
        return sum(bool(re.fullmatch(NUMBER_PATTERN, text)) for text in texts)

    @cached_property
    def _present(self) -> AnyOf:
        return AnyOf([Holders(list(self._values), self._worker_count)] if self._values else [])

    def clauses(self, requirement: Requirement) -> Iterator[Clause]:
        if not isinstance(requirement, Condition):
            yield self._any_of(as_list(requirement))
            return
        if requirement.all == []:
            yield self._present
        for _, value in {(_kind(value), value) for value in requirement.all or ()}:
            yield self._any_of([value])
        if requirement.min is not None or requirement.max is not None:
            yield Between(self, requirement.min, requirement.max)

    def missing_kind(self, requirement: Requirement) -> str | None:
        """A kind of value that the requirement needs and that no worker has here."""
        if isinstance(requirement, Condition):
            if (requirement.min is not None or requirement.max is not None) and not self._numbers:
                return "a number"
            return min(set(map(_kind, requirement.all or ())) - self._kinds, default=None)
        kinds = set(map(_kind, as_list(requirement)))
        return None if kinds & self._kinds else min(kinds, default=None)

    def _any_of(self, values: Sequence[Scalar]) -> AnyOf:
        keys = self._workers_with.keys() & {(_kind(value), value) for value in values}
        for key in keys:
            if key not in self._holders:
                self._holders[key] = Holders(self._workers_with[key], self._worker_count)
        return AnyOf([self._holders[key] for key in keys])


def as_list(value: Scalar | list[Scalar]) -> list[Scalar]:
    return value if isinstance(value, list) else [value]


def _kind(value: object) -> str:
    """Python holds that True equals 1, so values are only ever compared within a kind."""
    if isinstance(value, str):
        return "text"
    if isinstance(value, bool):
        return "true or false"
    return "a list" if isinstance(value, list) else "a number"
