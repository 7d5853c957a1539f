"""One party's part of a result: safe to pass on to that requester or worker as it is."""

from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal, localcontext
from functools import cached_property

import msgspec

from tam_pipeline.errors import NotFound
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.results.structs import Assignment, RecordedResult, read_result


class PartyViews:
    """One result, indexed by party. It names no requester or idle worker: `read_round` does."""

    def __init__(self, result_json: bytes, read_round: Callable[[], ValidRound]) -> None:
        self._read_round = read_round
        self._result = read_result(result_json)
        self._unassigned = {entry.task: entry for entry in self._result.unassigned}
        self._by_task: dict[str, list[Assignment]] = defaultdict(list)
        self._by_worker: dict[str, list[Assignment]] = defaultdict(list)
        for pair in self._result.assignments:
            self._by_task[pair.task].append(pair)
            self._by_worker[pair.worker].append(pair)

    def part(self, task: str | None, worker: str | None, requester: str | None = None) -> bytes:
        """Returns what belongs to all of the parties given, with the keys of a whole result."""
        tasks = self._tasks(task, requester)
        if worker:
            pairs = self._of_worker(worker)
            if task or requester:
                wanted = set(tasks)
                pairs = [pair for pair in pairs if pair.task in wanted]
        else:
            pairs = [pair for name in tasks for pair in self._by_task.get(name, ())]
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
            unassigned=[self._unassigned[name] for name in tasks if name in self._unassigned],
            audit=result.audit,
            warnings=[],
            metadata={},
        )
        return msgspec.json.encode(own)

    def _tasks(self, task: str | None, requester: str | None) -> list[str]:
        if task and task not in self._by_task and task not in self._unassigned:
            raise NotFound(f"round {self._result.id!r} has no task {task!r}")
        if not requester:
            return [task] if task else []
        if requester not in self._tasks_by_requester:
            raise NotFound(f"round {self._result.id!r} has no requester {requester!r}")
        return [name for name in self._tasks_by_requester[requester] if not task or name == task]

    def _of_worker(self, worker_id: str) -> list[Assignment]:
        if worker_id not in self._by_worker and worker_id not in self._worker_ids:
            raise NotFound(f"round {self._result.id!r} has no worker {worker_id!r}")
        return self._by_worker.get(worker_id, [])

    @cached_property
    def _round(self) -> ValidRound:
        return self._read_round()

    @cached_property
    def _worker_ids(self) -> set[str]:
        return set(self._round.worker_ids)

    @cached_property
    def _tasks_by_requester(self) -> dict[str, list[str]]:
        tasks: dict[str, list[str]] = {}
        for task, requester in self._round.requesters_by_task().items():
            tasks.setdefault(requester, []).append(task)
        return tasks
