"""One party's part of a result: safe to pass on to that requester or worker as it is."""

from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal, localcontext
from functools import cached_property
from typing import Any

import msgspec

from tam_pipeline.errors import NotFound
from tam_pipeline.results.structs import Assignment, RecordedResult, read_result


class PartyViews:
    """One result, indexed by party. `read_round` is called only for a party that it lacks."""

    def __init__(self, result_json: bytes, read_round: Callable[[], dict[str, Any]]) -> None:
        self._read_round = read_round
        self._result = read_result(result_json)
        self._unassigned = {entry.task: [entry] for entry in self._result.unassigned}
        self._by_task: dict[str, list[Assignment]] = defaultdict(list)
        self._by_worker: dict[str, list[Assignment]] = defaultdict(list)
        for pair in self._result.assignments:
            self._by_task[pair.task].append(pair)
            self._by_worker[pair.worker].append(pair)

    def part(self, task_id: str | None, worker_id: str | None) -> bytes:
        """Returns JSON with the keys of a whole result, so that the same code reads both."""
        pairs = self._of_task(task_id) if task_id else self._of_worker(worker_id or "")
        if task_id and worker_id:
            pairs = [pair for pair in self._of_worker(worker_id) if pair.task == task_id]
        with localcontext(prec=50):
            total = float(sum(Decimal(repr(pair.value)) for pair in pairs))
        result = self._result
        # Each field is named, so that none reaches a party by default. Warnings may name others.
        own = RecordedResult(
            format=result.format,
            id=result.id,
            model=result.model,
            mechanism=result.mechanism,
            total_value=total,
            assignments=pairs,
            unassigned=self._unassigned.get(task_id or "", []),
            audit=result.audit,
            warnings=[],
            metadata={},
        )
        return msgspec.json.encode(own)

    def _of_task(self, task_id: str) -> list[Assignment]:
        if task_id not in self._by_task and task_id not in self._unassigned:
            raise NotFound(f"round {self._result.id!r} has no task {task_id!r}")
        return self._by_task.get(task_id, [])

    def _of_worker(self, worker_id: str) -> list[Assignment]:
        if worker_id not in self._by_worker and worker_id not in self._worker_ids:
            raise NotFound(f"round {self._result.id!r} has no worker {worker_id!r}")
        return self._by_worker.get(worker_id, [])

    @cached_property
    def _worker_ids(self) -> set[str]:
        """A result does not name the idle workers."""
        return {worker["id"] for worker in self._read_round()["workers"]}
