"""The workers whom tasks list by id, in `preferences` or in a `ranking`."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import chain
from operator import countOf, iadd, itemgetter
from typing import Any

import numpy as np

from tam_pipeline.market.accepted_sets import Sets, from_lists
from tam_pipeline.market.market import Int32s, Int64s
from tam_pipeline.text import quote_some
from tam_pipeline.validation.columns import id_text
from tam_pipeline.validation.structs import Ranking, Task
from tam_pipeline.validation.values.problems import Problems, accent_advice
from tam_pipeline.validation.workers import WorkerColumns

LARGE_SIDE = 200_000  # workers, and tasks, past which a dict of ids waits mostly for memory
LONG_LIST = 50  # ids, past which a list is worth reading only once for all the tasks that share it


class Lists:
    """Every task's list as a set of workers' numbers. A task without a list has an empty one."""

    def __init__(
        self,
        tasks: list[Task],
        ranked: Mapping[int, Task],
        workers: WorkerColumns,
        problems: Problems,
    ) -> None:
        self.unlisted: list[int] = []  # tasks that start from all workers
        self.ignoring: list[int] = []  # tasks that list an id that no worker has
        self.unknown: set[str] = set()  # those ids
        self.set_of: Int32s | None = None  # None if task t has set t

        lists: list[Any] = [task.preferences for task in tasks]
        for at, task in ranked.items():
            if task.preferences is not None:
                message = "ranking and preferences are both given: keep one"
                problems.add(("tasks", at, "ranking"), message)
            lists[at] = task.ranking
        if countOf(map(type, lists), tuple) < len(lists):
            self._set_aside_unlisted(lists, tasks, problems)
        sizes = list(map(len, lists))
        if ranked or self.unlisted or sum(sizes) > LONG_LIST * len(sizes):
            lists, ranks = self._distinct(lists, ranked)
            sizes = list(map(len, lists))
        else:
            ranks = None

        try:
            numbers = _numbers(lists, workers)
        except KeyError:
            number_of = workers.number_of
            numbers = _array([number_of.get(id_text(name), -1) for ids in lists for name in ids])
            if np.count_nonzero(known := numbers >= 0) < len(numbers):
                owners = np.arange(len(lists)).repeat(sizes)
                self._note_unknown(lists, set(owners[~known].tolist()), tasks, workers, problems)
                sizes = np.bincount(owners[known], minlength=len(lists)).tolist()
                numbers, ranks = numbers[known], None if ranks is None else ranks[known]
        self.sets: Sets = from_lists(_array(sizes), numbers, max(len(workers.ids), 1), ranks)

    def _set_aside_unlisted(self, lists: list[Any], tasks: list[Task], problems: Problems) -> None:
        self.unlisted = [at for at, names in enumerate(lists) if not isinstance(names, tuple)]
        for at in self.unlisted:
            if lists[at] is None and not tasks[at].has_rule():
                problems.add(
                    ("tasks", at, "preferences"),
                    'preferences is missing: list the workers that the task accepts, use "*" '
                    "for all, or give it a rule",
                )
            lists[at] = ()

    def _distinct(
        self, lists: list[Any], ranked: Mapping[int, Task]
    ) -> tuple[list[Sequence[Any]], Int32s | None]:
        """Returns the ids of each list object once, however many tasks hold it, and their ranks."""
        by_identity = dict(zip(map(id, lists), lists, strict=True))
        number_of = dict(zip(by_identity, range(len(by_identity)), strict=True))
        if len(by_identity) < len(lists):
            self.set_of = np.array([number_of[id(names)] for names in lists], np.int32)
        if not ranked:
            return list(map(without_repeats, by_identity.values())), None
        rankings = {id(task.ranking) for task in ranked.values()}
        ranks = [
            _best_ranks(names) if key in rankings else dict.fromkeys(names, 0)
            for key, names in by_identity.items()
        ]
        flat = np.fromiter(chain.from_iterable(map(dict.values, ranks)), np.int32)
        return list(map(tuple, ranks)), flat

    def _note_unknown(
        self,
        lists: list[Any],
        with_unknown: set[int],
        tasks: list[Task],
        workers: WorkerColumns,
        problems: Problems,
    ) -> None:
        number_of = workers.number_of
        unknown = {n: set(map(id_text, lists[n])).difference(number_of) for n in with_unknown}
        self.unknown = set().union(*unknown.values())
        set_of: Iterable[int] = range(len(tasks)) if self.set_of is None else self.set_of.tolist()
        for at, number in enumerate(set_of):
            if number not in unknown:
                continue
            self.ignoring.append(at)
            if not workers.ignores_unknown:
                advice = accent_advice(min(unknown[number]), number_of) or (
                    'correct it, add the worker, or set unknown_workers to "ignore"'
                )
                message = f"no worker has the id {quote_some(sorted(unknown[number]))}: {advice}"
                field = "preferences" if tasks[at].ranking is None else "ranking"
                problems.add(("tasks", at, field), message)


def without_repeats(names: Sequence[Any]) -> Sequence[Any]:
    """Drops the repeats of a long list, so that they cost nothing more."""
    return tuple(dict.fromkeys(names)) if len(names) > LONG_LIST else names


def _best_ranks(ranking: Ranking) -> dict[str | int, int]:
    ranks: dict[str | int, int] = {}
    for rank, entry in enumerate(ranking, 1):
        for name in entry if isinstance(entry, tuple) else (entry,):
            ranks.setdefault(name, rank)
    return ranks


def _numbers(lists: list[Any], workers: WorkerColumns) -> Int64s:
    """Returns each name's worker. Raises `KeyError` if a name is not exactly an id."""
    names: list[Any] = reduce(iadd, lists, [])
    if min(len(lists), len(workers.ids)) > LARGE_SIDE:
        numbers = _join_by_hash(workers.ids, names)
        if np.array(workers.ids, object)[numbers].tolist() == names:
            return numbers
    if len(names) < 2:  # for which `itemgetter` would not return a tuple
        return _array([workers.number_of[name] for name in names])
    return _array(itemgetter(*names)(workers.number_of))


def _join_by_hash(ids: list[str], names: list[Any]) -> Int64s:
    """Returns for each name the place of an id with its hash, or any place if there is none."""
    known, wanted = (np.fromiter(map(hash, texts), np.int64, len(texts)) for texts in (ids, names))
    by_known, by_wanted = known.argsort(), wanted.argsort()
    numbers = np.empty(len(names), np.int64)
    numbers[by_wanted] = by_known.take(known[by_known].searchsorted(wanted[by_wanted]), mode="clip")
    return numbers


def _array(numbers: Sequence[int]) -> Int64s:
    return np.frombuffer(struct.Struct(f"{len(numbers)}q").pack(*numbers), np.int64)
