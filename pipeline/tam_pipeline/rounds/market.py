"""A round as arrays: all that a mechanism sees, and all that it gives back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

ONE = 1_000_000  # quantities count in whole millionths

Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]


class Market(NamedTuple):
    """Workers and tasks are numbered as listed, from 0, and absent numbers are filled in.

    The arrays are contiguous and aligned. They may be read-only, and nobody writes to them.
    """

    effort: Int64s  # by worker, in millionths
    capacity: Int64s  # by worker, in millionths; room for one task is ONE
    difficulty: Int64s  # by task, in millionths
    workload: Int64s  # by task, in millionths, above 0
    overlap: Int64s  # by task: how many workers it wants, at least 1
    starts: Int64s  # task t accepts the workers accepted[starts[t] : starts[t + 1]]
    accepted: Int32s  # ascending and distinct within each task

    def accepted_by(self, task: int) -> Int32s:
        return self.accepted[self.starts[task] : self.starts[task + 1]]

    def pairs_that_fit(self) -> "Pairs":
        """The accepted pairs whose worker could hold the task when idle."""
        tasks = np.arange(len(self.overlap), dtype=np.int32).repeat(np.diff(self.starts))
        fits = self.workload[tasks] <= self.capacity[self.accepted]
        return Pairs(tasks[fits], self.accepted[fits])


class Pairs(NamedTuple):
    """Who got whom: task `tasks[i]` has worker `workers[i]`, in task order, then worker order."""

    tasks: Int32s
    workers: Int32s
