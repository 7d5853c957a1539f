"""Whom each task accepts: its preferences, narrowed by its rules."""

import struct
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from tam_pipeline.rounds.limits import Limits
from tam_pipeline.rounds.market import Int32s, Int64s
from tam_pipeline.text import quote_some
from tam_pipeline.validation.columns import id_text
from tam_pipeline.validation.problems import Problems, accent_advice
from tam_pipeline.validation.rule_index import rule_key
from tam_pipeline.validation.size_checks import check_pairs
from tam_pipeline.validation.structs import Task
from tam_pipeline.validation.workers import WorkerColumns

_MAX_REMEMBERED = 8_000_000  # matches kept before the round is known to be within the pair limit
LARGE_SIDE = 200_000  # workers, and tasks, past which a dict of ids waits mostly for memory


class Preferences:
    """Checks the lists at once, and leaves "*" and rules to `expand`."""

    def __init__(
        self,
        tasks: list[Task],
        ruled: Mapping[int, Task],
        workers: WorkerColumns,
        problems: Problems,
    ) -> None:
        self._workers = workers
        self._ruled = ruled
        self._problems = problems
        self.unlisted: list[int] = []  # tasks that start from all workers
        self.ignored: dict[int, set[str]] = {}  # by task: ids that no worker has

        lists: list[Any] = [task.preferences for task in tasks]
        if set(map(type, lists)) != {tuple}:
            self._set_aside_unlisted(lists)
        try:
            numbers = _numbers(lists, workers)
        except KeyError:
            lists = [self._known(at, names) for at, names in enumerate(lists)]
            numbers = _array([number for known in lists for number in known])
        counts = _array(list(map(len, lists)))
        self._starts, self._listed = _as_sets(counts, numbers, len(workers.ids))

    def count(self, limits: Limits) -> Int64s:
        """How many workers each task accepts. Raises as soon as the pair limit is passed."""
        counts = np.diff(self._starts)
        counts[self.unlisted] = len(self._workers.ids)
        counts[list(self._ruled)] = 0
        pairs = int(counts.sum())
        check_pairs(pairs, limits, self._problems)
        for at, task in self._ruled.items():
            counts[at] = count = len(self._matcher.match(at, task))
            pairs += count
            check_pairs(pairs, limits, self._problems)
        return counts

    def expand(self, limits: Limits) -> tuple[Int64s, Int32s]:
        """The `starts` and `accepted` of a market. All is counted before anything is expanded."""
        if not self.unlisted and not self._ruled:
            check_pairs(len(self._listed), limits, self._problems)
            return self._starts, self._listed

        counts, listed_counts = self.count(limits), np.diff(self._starts)
        starts = _starts_of(counts)
        accepted = np.empty(starts[-1], np.int32)
        as_listed = np.ones(len(counts), bool)
        as_listed[[*self.unlisted, *self._ruled]] = False
        accepted[as_listed.repeat(counts)] = self._listed[as_listed.repeat(listed_counts)]
        for at in self.unlisted:
            if at not in self._ruled:
                accepted[starts[at] : starts[at + 1]] = self._workers.rules.everyone
        for at, task in self._ruled.items():
            accepted[starts[at] : starts[at + 1]] = self._matcher.match(at, task)
        return starts, accepted

    @cached_property
    def _matcher(self) -> "_Matcher":
        return _Matcher(self._workers, self._starts, self._listed)

    def _set_aside_unlisted(self, lists: list[Any]) -> None:
        for at, names in enumerate(lists):
            if names is None and at not in self._ruled:
                self._problems.add(
                    ("tasks", at, "preferences"),
                    'preferences is missing: list the workers that the task accepts, use "*" '
                    "for all, or give it a rule",
                )
            if not isinstance(names, tuple):
                self.unlisted.append(at)
                lists[at] = ()

    def _known(self, at: int, names: Sequence[str | int]) -> list[int]:
        number_of = self._workers.number_of
        numbers = [number_of.get(id_text(name), -1) for name in names]
        if -1 not in numbers:
            return numbers
        unknown = self.ignored[at] = set(map(id_text, names)).difference(number_of)
        if not self._workers.ignores_unknown:
            advice = accent_advice(min(unknown), number_of) or (
                'correct it, add the worker, or set unknown_workers to "ignore"'
            )
            message = f"no worker has the id {quote_some(sorted(unknown))}: {advice}"
            self._problems.add(("tasks", at, "preferences"), message)
        return [number for number in numbers if number >= 0]


class _Matcher:
    """Applies rules, and remembers a bounded number of answers: tasks often share one rule."""

    def __init__(self, workers: WorkerColumns, starts: Int64s, listed: Int32s) -> None:
        self._workers = workers
        self._starts = starts
        self._listed = listed
        self._remembered: dict[bytes | int, Int32s] = {}
        self._room = _MAX_REMEMBERED

    def match(self, at: int, task: Task) -> Int32s:
        has_list = isinstance(task.preferences, tuple)
        key = at if has_list else rule_key(task)
        workers = self._remembered.get(key)
        if workers is None:
            among = self._listed[self._starts[at] : self._starts[at + 1]] if has_list else None
            workers = self._workers.rules.match(task, among)
            if len(workers) <= self._room:
                self._remembered[key] = workers
                self._room -= len(workers)
        return self._without(workers, task.exclude) if task.exclude and len(workers) else workers

    def _without(self, workers: Int32s, names: Sequence[str | int]) -> Int32s:
        barred = np.array(
            [self._workers.number_of.get(id_text(name), -1) for name in names], np.int32
        )
        places = workers.searchsorted(barred).clip(max=len(workers) - 1)
        return np.delete(workers, places[workers[places] == barred])


def _numbers(lists: list[Any], workers: WorkerColumns) -> Int64s:
    """The worker that each name stands for. Raises `KeyError` if one is not exactly an id."""
    if min(len(lists), len(workers.ids)) > LARGE_SIDE:
        names = list(chain.from_iterable(lists))
        numbers = _join_by_hash(workers.ids, names)
        if np.array(workers.ids, object)[numbers].tolist() == names:
            return numbers
    number_of = workers.number_of
    return _array([number_of[name] for names in lists for name in names])


def _join_by_hash(ids: list[str], names: list[Any]) -> Int64s:
    """For each name, the place of an id with its hash, or any place if there is none."""
    known, wanted = (np.fromiter(map(hash, texts), np.int64, len(texts)) for texts in (ids, names))
    by_known, by_wanted = known.argsort(), wanted.argsort()
    numbers = np.empty(len(names), np.int64)
    numbers[by_wanted] = by_known.take(known[by_known].searchsorted(wanted[by_wanted]), mode="clip")
    return numbers


def _array(numbers: list[int]) -> Int64s:
    return np.frombuffer(struct.pack(f"{len(numbers)}q", *numbers), np.int64)


def _starts_of(counts: Int64s) -> Int64s:
    starts = np.zeros(len(counts) + 1, np.int64)
    np.add.accumulate(counts, out=starts[1:])
    return starts


def _as_sets(counts: Int64s, numbers: Int64s, workers: int) -> tuple[Int64s, Int32s]:
    """Sort each task's workers and drop repeats, by one sort of task x workers + worker."""
    stride = max(workers, 1)
    offsets = np.arange(0, len(counts) * stride, stride).repeat(counts)
    keys = offsets + numbers
    keys.sort()
    accepted = (keys - offsets).astype(np.int32)
    repeats = keys[1:] == keys[:-1]
    if np.count_nonzero(repeats):
        first = np.concatenate(([True], ~repeats))
        accepted = accepted[first]
        counts = np.bincount(offsets[first] // stride, minlength=len(counts))
    return _starts_of(counts), accepted
