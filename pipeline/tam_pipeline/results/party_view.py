"""One party's part of a result: safe to pass on to that requester or worker as it is."""

from collections import defaultdict
from decimal import Decimal, localcontext
from functools import cached_property, lru_cache
from typing import Any

import msgspec

from tam_pipeline.errors import NotFound
from tam_pipeline.ledger import Ledger
from tam_pipeline.records import Status
from tam_pipeline.results.export import Assignment


class _Unassigned(msgspec.Struct, gc=False):
    task: str
    missing: int
    reason: str


class _Result(msgspec.Struct):
    """Only what is listed here can reach a party. Warnings may name others."""

    format: int
    id: str
    model: str
    mechanism: str
    assignments: list[Assignment]
    unassigned: list[_Unassigned]
    audit: dict[str, Any]


def part(ledger: Ledger, status: Status, task_id: str | None, worker_id: str | None) -> bytes:
    """A job. The part has the shape of a whole result, so the same code reads both."""
    parties = _parties(ledger, status.id, status.run)
    pairs = parties.of_task(task_id) if task_id else parties.of_worker(worker_id or "")
    if task_id and worker_id:
        pairs = [pair for pair in parties.of_worker(worker_id) if pair.task == task_id]
    with localcontext(prec=50):
        total = float(sum(Decimal(repr(pair.value)) for pair in pairs))
    own = {
        "total_value": total,
        "assignments": pairs,
        "unassigned": parties.unassigned.get(task_id or "", []),
        "warnings": [],
        "metadata": {},
    }
    return msgspec.json.encode(msgspec.structs.asdict(parties.result) | own)


class _Parties:
    def __init__(self, ledger: Ledger, round_id: str) -> None:
        self._ledger = ledger
        self.result = msgspec.json.decode(ledger.queries.result(round_id), type=_Result)
        self.unassigned = {entry.task: [entry] for entry in self.result.unassigned}
        self._by_task: dict[str, list[Assignment]] = defaultdict(list)
        self._by_worker: dict[str, list[Assignment]] = defaultdict(list)
        for pair in self.result.assignments:
            self._by_task[pair.task].append(pair)
            self._by_worker[pair.worker].append(pair)

    def of_task(self, task_id: str) -> list[Assignment]:
        if task_id not in self._by_task and task_id not in self.unassigned:
            raise NotFound(f"round {self.result.id!r} has no task {task_id!r}")
        return self._by_task.get(task_id, [])

    def of_worker(self, worker_id: str) -> list[Assignment]:
        if worker_id not in self._by_worker and worker_id not in self._worker_ids:
            raise NotFound(f"round {self.result.id!r} has no worker {worker_id!r}")
        return self._by_worker.get(worker_id, [])

    @cached_property
    def _worker_ids(self) -> set[str]:
        """A result does not name the idle workers."""
        workers = self._ledger.queries.export(self.result.id)["round"]["workers"]
        return {worker["id"] for worker in workers}


@lru_cache(maxsize=4)
def _parties(ledger: Ledger, round_id: str, run: str) -> _Parties:
    """All of a round's parties ask in turn, and a run's result never changes."""
    return _Parties(ledger, round_id)
