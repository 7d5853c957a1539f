"""A round as arrays: all that a mechanism sees, and all that it returns."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

ONE = 1_000_000  # quantities count in whole millionths

Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
Integers = NDArray[np.integer[Any]]
Keys = NDArray[np.uint64]

_LONG_RUN = 64  # entries, above which copying slices is quicker than indexing


class Pairs(NamedTuple):
    """Who got whom: task `tasks[i]` has worker `workers[i]`. Rows go by task, item and worker."""

    tasks: Int32s
    workers: Int32s
    items: Int32s | None = None  # from 0 within each task; None if the market has no counts


class Market(NamedTuple):
    """Workers and tasks are numbered as listed, from 0, and absent numbers are filled in.

    A task accepts the workers of one *set*, less those whom it excludes. Tasks may share a set.
    Only the kernels and the code that builds a market read those arrays; all else uses the methods.
    A task is a batch of `count` identical *items*, which are numbered through the whole round.

    The arrays are contiguous and aligned. They may be read-only, and nobody writes to them.
    An array is None if the round does not need it.
    """

    effort: Int64s  # by worker, in millionths
    capacity: Int64s  # by worker, in millionths; room for one task is ONE
    difficulty: Int64s  # by task, in millionths
    workload: Int64s  # by task, in millionths, above 0
    overlap: Int64s  # by task: how many workers each item wants, at least 1
    starts: Int64s  # set s holds the workers accepted[starts[s] : starts[s + 1]]
    accepted: Int32s  # ascending and distinct within each set
    set_of: NDArray[Any] | None = None  # by task; if None, task t has set t
    ranks: NDArray[Any] | None = None  # beside `accepted`: from 1, or 0 throughout an unranked set
    excluded_starts: Int64s | None = None  # by task, as `starts` is by set
    excluded: NDArray[Any] | None = None  # ascending and distinct members of the task's set
    count: Int64s | None = None  # type: ignore[assignment]  # by task; it hides `tuple.count`
    requester: NDArray[Any] | None = None  # by task, from 0; if None, each task is its own
    share: Int64s | None = None  # by requester; if None, 1
    served: Int64s | None = None  # by requester; if None, 0
    # Only a mechanism that draws places reads the rest.
    priority: Int64s | None = None  # by task; if None, 0
    max_per_worker: Int64s | None = None  # by task; 0 for no limit
    requester_key: Keys | None = None  # by requester, from its name; if None, none has a name
    worker_ids: Sequence[str] = ()

    @property
    def item_count(self) -> int:
        return len(self.overlap) if self.count is None else int(self.count.sum())

    @property
    def counts(self) -> Int64s:
        """The number of each task's items."""
        return np.ones_like(self.overlap) if self.count is None else self.count

    @property
    def items_per_worker(self) -> Int64s:
        """The most items of each task that one worker may get."""
        caps, counts = self.max_per_worker, self.counts
        return counts if caps is None else np.where(caps > 0, np.minimum(caps, counts), counts)

    @property
    def first_items(self) -> Int64s:
        """The number of each task's first item."""
        if self.count is None:
            return np.arange(len(self.overlap))
        return np.asarray(self.count.cumsum() - self.count)

    @property
    def requesters(self) -> Int32s:
        """The number of each task's requester."""
        if self.requester is None:
            return np.arange(len(self.overlap), dtype=np.int32)
        return self.requester

    @property
    def has_one_workload(self) -> bool:
        """Whether all tasks' workloads are equal, so that capacities just count tasks."""
        return not (self.workload != self.workload[:1]).any()

    @property
    def room_in_items(self) -> Int64s:
        """How many items each worker can hold, up to a billion, if there is one workload."""
        return np.minimum(self.capacity // (self.workload[0] if len(self.workload) else ONE), 10**9)

    @property
    def pair_count(self) -> int:
        """The number of accepted pairs of a task and a worker. A batch counts once."""
        if self.set_of is None and self.excluded is None:
            return len(self.accepted)
        return int(self.accepted_counts(np.arange(len(self.overlap))).sum())

    @property
    def max_assignments(self) -> int:
        """A bound on the number of assignments, from what is wanted and from what fits."""
        if not len(self.overlap):
            return 0
        wanted = np.minimum(self.overlap, self.accepted_counts(np.arange(len(self.overlap))))
        room = np.minimum(self.capacity // self.workload.min(), self.item_count)
        return int(min((wanted if self.count is None else wanted * self.count).sum(), room.sum()))

    def accepted_by(self, task: int) -> Int32s:
        """Returns the workers whom a task accepts, ascending."""
        members = self.members(task)
        if not len(excluded := self.excluded_by(task)):
            return members
        return np.delete(members, members.searchsorted(excluded))

    def is_ranked(self, task: int) -> bool:
        """Returns whether a task ranks any worker."""
        first = self.members(task)[:1]
        return bool(self.ranks_of(np.full(len(first), task), first).any())

    def accepts(self, task: int, worker: int) -> bool:
        return _holds(self.members(task), worker) and not _holds(self.excluded_by(task), worker)

    def accepted_counts(self, tasks: Integers) -> Int64s:
        """Returns how many workers each of these tasks accepts."""
        counts = _sizes(self.starts, self.sets_of(tasks))
        if self.excluded_starts is None:
            return counts
        return counts - _sizes(self.excluded_starts, tasks)

    def sums_by_worker(self, sets: Integers, weights: Int64s | None = None) -> Int64s:
        """Returns for each worker how many of these sets hold them, or their weights' sum."""
        sizes = np.diff(self.starts)
        by_set = np.bincount(sets, weights, len(sizes)).astype(np.int32)
        by_worker = np.zeros(len(self.effort), np.int32)
        np.add.at(by_worker, self.accepted, by_set.repeat(sizes))
        return by_worker.astype(np.int64)

    @property
    def places(self) -> Int64s:
        """A bound on each worker's items: those that fit, and have the worker in their set."""
        if not len(self.overlap):
            return np.zeros_like(self.capacity)
        accepting = self.sums_by_worker(self.sets_of(np.arange(len(self.overlap))), self.count)
        return np.asarray(np.minimum(self.capacity // self.workload.min(), accepting))

    def fitting_counts(self, tasks: Integers) -> Int64s:
        """Returns how many of those workers could hold one of the task's items when idle."""
        workloads = self.workload[tasks]
        smallest = np.minimum.reduce(self.capacity, initial=2**62)
        if np.maximum.reduce(workloads, initial=0) <= smallest:
            return self.accepted_counts(tasks)
        if self.set_of is None:
            counts = self._count_fitting(self.starts, self.accepted, tasks)
        else:
            counts = self._count_fitting_in_sets(self.set_of[tasks], workloads)
        if self.excluded_starts is None or self.excluded is None:
            return counts
        return counts - self._count_fitting(self.excluded_starts, self.excluded, tasks)

    def ranks_of(self, tasks: Integers, workers: Integers) -> Int32s:
        """Returns the rank of each of these accepted pairs, or 0 if its task has no ranking."""
        if self.ranks is None:
            return np.zeros(len(tasks), np.int32)
        return self.ranks[find(self.starts, self.accepted, self.sets_of(tasks), workers)]

    def lists(self, tasks: Integers | None = None) -> tuple[Int64s, Int32s]:
        """Returns `(starts, workers)`: the nth task accepts `workers[starts[n] : starts[n + 1]]`.

        That is for these tasks, or for all. A shared set is copied for each of them.
        """
        if tasks is None:
            if self.set_of is None and self.excluded is None:
                return self.starts, self.accepted
            tasks = np.arange(len(self.overlap))
        starts, workers = gather(self.starts, self.accepted, self.sets_of(tasks))
        if self.excluded_starts is None or self.excluded is None:
            return starts, workers
        skipped, excluded = gather(self.excluded_starts, self.excluded, tasks)
        places = find(starts, workers, _rows(skipped), excluded)
        return starts - skipped, np.delete(workers, places)

    def pairs_that_fit(self) -> Pairs:
        """Returns the accepted pairs whose worker could hold the task when idle."""
        starts, workers = self.lists()
        tasks = _rows(starts)
        fits = self.workload[tasks] <= self.capacity[workers]
        return Pairs(tasks[fits], workers[fits])

    def pairs(self, items: Int32s, workers: Int32s) -> Pairs:
        """Returns the assignments of items that are numbered through the whole round."""
        if self.count is None:
            return Pairs(items, workers)
        first = self.first_items
        tasks = first.searchsorted(items, "right") - 1
        return Pairs(tasks.astype(np.int32), workers, (items - first[tasks]).astype(np.int32))

    def items_of(self, pairs: Pairs) -> Integers:
        """Returns the number in the whole round of each pair's item."""
        return pairs.tasks if pairs.items is None else self.first_items[pairs.tasks] + pairs.items

    def task_and_item(self, item: int) -> tuple[int, int]:
        """Returns the task of an item of the whole round, and the item's number within it."""
        if self.count is None:
            return item, 0
        first = self.first_items
        task = int(first.searchsorted(item, "right")) - 1
        return task, item - int(first[task])

    def rebatched(self, tasks: Integers, counts: Int64s | None) -> "Market":
        """Returns the market that has only these tasks, with these counts. Sets stay shared."""
        market = self._replace(
            difficulty=self.difficulty[tasks],
            workload=self.workload[tasks],
            overlap=self.overlap[tasks],
            set_of=self.sets_of(tasks).astype(np.int32),
            count=counts,
            requester=self.requesters[tasks],
            priority=None if self.priority is None else self.priority[tasks],
            max_per_worker=None if self.max_per_worker is None else self.max_per_worker[tasks],
        )
        if self.excluded_starts is None or self.excluded is None:
            return market
        starts, excluded = gather(self.excluded_starts, self.excluded, tasks)
        return market._replace(excluded_starts=starts, excluded=excluded)

    def with_report(
        self, task: int, workers: Sequence[int], ranks: Sequence[int] | None = None
    ) -> "Market":
        """Returns this market as it would be if one task reported these workers, at these ranks."""
        ascending = np.argsort(workers)
        set_of = self.sets_of(np.arange(len(self.overlap))).astype(np.int32)
        set_of[task] = len(self.starts) - 1
        market = self._replace(
            starts=np.append(self.starts, len(self.accepted) + len(workers)),
            accepted=np.append(self.accepted, np.array(workers, np.int32)[ascending]),
            set_of=set_of,
        )
        if ranks is not None or self.ranks is not None:
            others = np.zeros_like(self.accepted) if self.ranks is None else self.ranks
            own = np.array([0] * len(workers) if ranks is None else ranks, np.int32)
            market = market._replace(ranks=np.append(others, own[ascending]))
        if self.excluded_starts is None or self.excluded is None:
            return market
        starts = self.excluded_starts.copy()
        begin, end = starts[task : task + 2]
        starts[task + 1 :] -= end - begin
        excluded = np.delete(self.excluded, slice(begin, end))
        return market._replace(excluded_starts=starts, excluded=excluded)

    def sets_of(self, tasks: Integers) -> Integers:
        return tasks if self.set_of is None else self.set_of[tasks]

    def members(self, task: int) -> Int32s:
        """Returns the workers of a task's set, with those whom it excludes."""
        number = task if self.set_of is None else self.set_of[task]
        return self.accepted[self.starts[number] : self.starts[number + 1]]

    def excluded_by(self, task: int) -> Int32s:
        if self.excluded_starts is None or self.excluded is None:
            return self.accepted[:0]
        return self.excluded[self.excluded_starts[task] : self.excluded_starts[task + 1]]

    def _count_fitting(self, starts: Int64s, workers: Int32s, tasks: Integers) -> Int64s:
        """Counts the large enough workers in lists that go by task."""
        starts, workers = gather(starts, workers, tasks)
        rows = _rows(starts)
        fits = self.capacity.take(workers) >= self.workload[tasks][rows]
        return np.bincount(rows[fits], minlength=len(tasks))

    def _count_fitting_in_sets(self, sets: Int32s, workloads: Int64s) -> Int64s:
        """Counts them by binary search, after sorting each of these sets by capacity once."""
        distinct, rows = np.unique(sets, return_inverse=True)
        capacities, sizes = np.unique(self.capacity, return_inverse=True)
        starts, workers = gather(self.starts, self.accepted, distinct)
        keys = np.sort(_rows(starts).astype(np.int64) * len(capacities) + sizes[workers])
        smallest_fitting = rows * len(capacities) + capacities.searchsorted(workloads)
        return starts[rows + 1] - keys.searchsorted(smallest_fitting)


def _sizes(starts: Int64s, rows: Integers) -> Int64s:
    return starts[rows + 1] - starts[rows]


def _rows(starts: Int64s) -> Int32s:
    """Returns the number of the list that each entry is in."""
    return np.arange(len(starts) - 1, dtype=np.int32).repeat(starts[1:] - starts[:-1])


def gather(starts: Int64s, entries: Int32s, rows: Integers) -> tuple[Int64s, Int32s]:
    """Returns some of the lists, laid out in the same way."""
    sizes, gathered = _sizes(starts, rows), np.zeros(len(rows) + 1, np.int64)
    sizes.cumsum(out=gathered[1:])
    if gathered[-1] > _LONG_RUN * len(rows):
        runs = zip(starts[rows].tolist(), sizes.tolist(), strict=True)
        return gathered, np.concatenate([entries[begin : begin + size] for begin, size in runs])
    return gathered, entries[np.arange(gathered[-1]) + (starts[rows] - gathered[:-1]).repeat(sizes)]


def find(starts: Int64s, entries: Int32s, rows: Integers, values: Integers) -> Int64s:
    """Returns where each ascending list first reaches the value beside it, or else its end."""
    low, high = starts[rows], starts[rows + 1]
    for _ in range(int(np.maximum.reduce(high - low, initial=0)).bit_length()):
        middle = (low + high) >> 1  # a binary search in all of the lists at once
        above = (entries.take(middle, mode="clip") < values) & (low < high)
        low, high = np.where(above, middle + 1, low), np.where(above, high, middle)
    return low


def _holds(ascending: Int32s, worker: int) -> bool:
    place = bisect_left(entries := ascending.data, worker)
    return place < len(entries) and entries[place] == worker
