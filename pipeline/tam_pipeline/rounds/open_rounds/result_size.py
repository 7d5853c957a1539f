"""What one request can add to a result, at a cost that does not grow with the workers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tam_pipeline.market.accepted_sets import starts_of
from tam_pipeline.market.fields import as_column, column_of
from tam_pipeline.market.market import ONE
from tam_pipeline.market.result_size import (
    ASSIGNMENT_ROW,
    ITEM_OR_RANK,
    UNASSIGNED_ROW,
    id_bytes,
    value_bytes,
)

_LARGEST = 2**50  # above any limit, and exact in a Lua number


class RowBytes(NamedTuple):
    """Bounds on the bytes of a request's rows.

    A round's rows take at most the sum of all `unassigned`, and the lesser of two bounds on the
    assignments: the sum of all `assigned`, and the largest `saturated`.
    """

    unassigned: int
    assigned: int
    saturated: int  # if rows like this request's filled all of the workers' capacity


class RowSizer:
    """Bounds the rows of requests to one roster."""

    def __init__(self, round_: Mapping[str, Any]) -> None:
        workers = round_["workers"]
        efforts = column_of("effort", workers)
        self._types = round_.get("task_types", {})
        self._best_effort = int(efforts.max(initial=0))
        self._whole_efforts = not (efforts % ONE).any()
        self._capacity: int = sum(column_of("capacity", workers).tolist())
        # The bytes of the n longest ids, for every n.
        self._longest = starts_of(np.sort(id_bytes([worker["id"] for worker in workers]))[::-1])

    def bound(self, task: Mapping[str, Any], accepted: int) -> RowBytes:
        """Takes a valid task, and the size of its accepted set."""
        items, overlap = task.get("count", 1), task.get("overlap", 1)
        name = int(id_bytes([task["id"]])[0])
        unassigned = UNASSIGNED_ROW + name + len(str(items * overlap))
        if not (slots := min(overlap, accepted)):
            return RowBytes(unassigned, 0, 0)

        row = ASSIGNMENT_ROW + name + self._number_bytes(task)
        workload = int(column_of("workload", [task])[0])
        saturated = min((row + int(self._longest[1])) * self._capacity // workload + 1, _LARGEST)
        assigned = min(items * (slots * row + int(self._longest[slots])), saturated)
        if items * overlap == 1:  # it has one row, of either kind
            assigned = max(assigned - unassigned, 0)
        return RowBytes(unassigned, assigned, saturated)

    def _number_bytes(self, task: Mapping[str, Any]) -> int:
        given = self._types[task["type"]] if "type" in task else task.get("difficulty", 1)
        difficulty = int(as_column("difficulty", [given])[0])
        whole = self._whole_efforts and not difficulty % ONE
        largest = task.get("count"), len(task.get("ranking", ()))
        extras = sum(ITEM_OR_RANK + len(str(number)) for number in largest if number)
        return value_bytes(difficulty * self._best_effort, whole=whole) + extras
