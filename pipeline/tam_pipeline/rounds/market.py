"""A round as arrays: all that a mechanism sees, and all that it gives back."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

ONE = 1_000_000  # quantities count in whole millionths

Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]


class Market(NamedTuple):
    """Workers and tasks are numbered as listed, from 0, and absent numbers are filled in.

    The arrays are contiguous and aligned. They may be read-only, and nobody writes to them.
    Only the kernels read `starts` and `accepted`; all other code uses the methods.
    """

    effort: Int64s  # by worker, in millionths
    capacity: Int64s  # by worker, in millionths; room for one task is ONE
    difficulty: Int64s  # by task, in millionths
    workload: Int64s  # by task, in millionths, above 0
    overlap: Int64s  # by task: how many workers it wants, at least 1
    starts: Int64s  # task t accepts the workers accepted[starts[t] : starts[t + 1]]
    accepted: Int32s  # ascending and distinct within each task

    @property
    def pair_count(self) -> int:
        """The number of accepted pairs."""
        return len(self.accepted)

    def accepted_by(self, task: int) -> Int32s:
        """Returns the workers whom a task accepts, ascending."""
        return self.accepted[self.starts[task] : self.starts[task + 1]]

    def accepts(self, task: int, worker: int) -> bool:
        workers = self.accepted_by(task).data
        place = bisect_left(workers, worker)
        return place < len(workers) and workers[place] == worker

    def accepted_counts(self, tasks: Int64s) -> Int64s:
        """Returns how many workers each of these tasks accepts."""
        return self.starts[tasks + 1] - self.starts[tasks]

    def fitting_counts(self, tasks: Int64s) -> Int64s:
        """Returns how many of those workers could hold the task when idle."""
        counts, workloads = self.accepted_counts(tasks), self.workload[tasks]
        smallest = np.minimum.reduce(self.capacity, initial=2**62)
        if np.maximum.reduce(workloads, initial=0) <= smallest:
            return counts
        owners = np.arange(len(counts)).repeat(counts)
        places = np.arange(len(owners)) + (self.starts[tasks + 1] - counts.cumsum())[owners]
        fits = self.capacity.take(self.accepted[places]) >= workloads[owners]
        return np.bincount(owners[fits], minlength=len(counts))

    def lists(self) -> tuple[Int64s, Int32s]:
        """Returns `(starts, workers)`: task t accepts `workers[starts[t] : starts[t + 1]]`."""
        return self.starts, self.accepted

    def pairs_that_fit(self) -> "Pairs":
        """Returns the accepted pairs whose worker could hold the task when idle."""
        starts, workers = self.lists()
        tasks = np.arange(len(self.overlap), dtype=np.int32).repeat(np.diff(starts))
        fits = self.workload[tasks] <= self.capacity[workers]
        return Pairs(tasks[fits], workers[fits])

    def with_report(self, task: int, workers: Sequence[int]) -> "Market":
        """Returns this market as it would be if one task accepted these workers instead."""
        begin, end = self.starts[task : task + 2]
        reported = np.array(sorted(workers), np.int32)
        starts = self.starts.copy()
        starts[task + 1 :] += len(reported) - (end - begin)
        accepted = np.concatenate((self.accepted[:begin], reported, self.accepted[end:]))
        return self._replace(starts=starts, accepted=accepted)


class Pairs(NamedTuple):
    """Who got whom: task `tasks[i]` has worker `workers[i]`, in task order, then worker order."""

    tasks: Int32s
    workers: Int32s
