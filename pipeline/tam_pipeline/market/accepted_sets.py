"""Sets of workers in compressed rows, and sharing one set among the tasks that accept it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.market import Int32s, Int64s, find, gather


class Sets(NamedTuple):
    """Set s holds `accepted[starts[s] : starts[s + 1]]`, ascending and distinct."""

    starts: Int64s
    accepted: Int32s
    ranks: Int32s | None = None  # beside `accepted`; 0 throughout a set that is not ranked

    def span(self, number: int) -> slice:
        return slice(self.starts[number], self.starts[number + 1])

    def contain(self, numbers: NDArray[Any], workers: Int64s) -> NDArray[np.bool_]:
        """Returns whether each of these sets has the worker beside it."""
        if not len(self.accepted):
            return np.zeros(len(workers), bool)
        places = find(self.starts, self.accepted, numbers, workers)
        within = places < self.starts[numbers + 1]
        found: NDArray[np.bool_] = within & (self.accepted.take(places, mode="clip") == workers)
        return found


def starts_of(sizes: Int64s) -> Int64s:
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.add.accumulate(sizes, out=starts[1:])
    return starts


def from_lists(sizes: Int64s, workers: Int64s, stride: int, ranks: Int32s | None = None) -> Sets:
    """Sorts lists that lie end to end and drops repeats, by one sort of list x stride + worker.

    `stride` is above every worker's number. A repeated worker keeps the rank that came first.
    """
    offsets = np.arange(0, len(sizes) * stride, stride).repeat(sizes)
    keys = offsets + workers
    if ranks is not None:
        ranks = ranks[keys.argsort(kind="stable")]
    keys.sort()
    accepted = (keys - offsets).astype(np.int32)
    repeats = keys[1:] == keys[:-1]
    if np.count_nonzero(repeats):
        first = np.concatenate(([True], ~repeats))
        accepted, ranks = accepted[first], None if ranks is None else ranks[first]
        sizes = np.bincount(offsets[first] // stride, minlength=len(sizes))
    return Sets(starts_of(sizes), accepted, ranks)


def share(sets: Sets, set_of: Int32s | None) -> tuple[Sets, Int32s | None]:
    """Returns each set that is in use once, in the order of first use, and each task's number.

    A `set_of` of None, given or returned, means that task t has set t.
    """
    if len(sets.starts) == 2 and (set_of is None or len(set_of)):  # as in most rounds of a pool
        return sets, None if set_of is None or len(set_of) == 1 else set_of
    equals = _first_equals(sets)
    by_task = equals if set_of is None else equals[set_of]
    tasks = np.arange(len(by_task))
    first_user = np.full(len(equals), len(tasks))
    np.minimum.at(first_user, by_task, tasks)
    kept = by_task[first_user[by_task] == tasks]
    renumbered = np.empty(len(equals), np.int32)
    renumbered[kept] = np.arange(len(kept))
    if not np.array_equal(kept, np.arange(len(equals))):
        sets = _select(sets, kept)
    return sets, None if len(kept) == len(tasks) else renumbered[by_task]


def _first_equals(sets: Sets) -> Int64s:
    """Returns for each set the first that equals it. Only those of one checksum are compared."""
    sums = _checksums(sets)
    order = sums.argsort()
    ties = np.diff(sums[order]) == 0
    tied = np.zeros(len(sums), bool)
    tied[order[1:][ties]] = tied[order[:-1][ties]] = True
    (numbers,) = tied.nonzero()
    members = sets.accepted if sets.ranks is None else np.stack((sets.accepted, sets.ranks), 1)
    first: dict[bytes, int] = {}
    equals = np.arange(len(sums))
    spans = map(slice, sets.starts[numbers].tolist(), sets.starts[numbers + 1].tolist())
    equals[numbers] = [
        first.setdefault(members[span].tobytes(), number)
        for number, span in zip(numbers.tolist(), spans, strict=True)
    ]
    return equals


def _checksums(sets: Sets) -> NDArray[np.uint32]:
    mixed = np.zeros(len(sets.accepted) + 1, np.uint32)
    mixed[1:] = sets.accepted
    mixed += 1
    mixed *= 0x9E3779B1
    mixed ^= mixed >> 15
    mixed *= 0x85EBCA6B
    if sets.ranks is not None:
        mixed[1:] *= 2 * sets.ranks.astype(np.uint32) + 1
    return np.diff(np.add.accumulate(mixed, out=mixed, dtype=np.uint32)[sets.starts])


def _select(sets: Sets, numbers: Int64s) -> Sets:
    ranks = None if sets.ranks is None else gather(sets.starts, sets.ranks, numbers)[1]
    return Sets(*gather(sets.starts, sets.accepted, numbers), ranks)
