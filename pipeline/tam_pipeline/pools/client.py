"""`Pool`: one pool of the service, in the library's public types."""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import islice
from typing import Any

from tam_pipeline.errors import all_accepted
from tam_pipeline.paging import every
from tam_pipeline.pools.inputs.common import check_name
from tam_pipeline.pools.records import (
    Assignment,
    AssignmentState,
    PoolStatus,
    RequesterStatus,
    TaskReceipt,
    TaskState,
    TaskStatus,
    WorkerReceipt,
    WorkerStatus,
)
from tam_pipeline.pools.service import Filters, PoolService, page_size

Id = str | int


class Pool:
    """A standing market, from `Client.pool`. Until it is created, its methods raise `NotFound`."""

    def __init__(self, service: PoolService, name: str) -> None:
        self._service = service
        self.name = check_name(name)

    def create(self, /, **terms: Any) -> PoolStatus:
        """Create the pool, or replace all its terms: one that is left out takes its default.

        They are `mechanism`, `priority`, `task_types`, `requesters`, `every`, `accept_within` and
        `complete_within`. Raises `Conflict` for terms that unfinished tasks could not meet.
        """
        return self._service.set_terms(self.name, terms)[0]

    def update(self, /, **terms: Any) -> PoolStatus:
        """Change these terms, and keep the others. None restores a default."""
        return self._service.update_terms(self.name, terms)

    def status(self) -> PoolStatus:
        """The pool's terms and counts."""
        return self._service.status(self.name)

    def delete(self) -> None:
        """Delete the pool with its workers and tasks. Raises `Conflict` while any work is open."""
        self._service.delete(self.name)

    def add_worker(self, worker: Mapping[str, Any]) -> WorkerReceipt:
        """Add a worker, or replace the one with that id. They keep their assignments."""
        return self._service.add_worker(self.name, worker)

    def add_workers(self, workers: Iterable[Mapping[str, Any]]) -> list[WorkerReceipt]:
        """Add in batches. A bad worker stops no other, and `PartlyRefused` follows at the end."""
        return all_accepted(self._service.add_workers(self.name, workers))

    def worker(self, worker_id: Id) -> WorkerStatus:
        """One worker, and their load."""
        return self._service.worker(self.name, worker_id)

    def workers(self) -> list[WorkerStatus]:
        """All workers, in order of joining."""
        return list(every(partial(self._service.workers, self.name)))

    def remove_worker(self, worker_id: Id) -> None:
        """Remove a worker, and cancel their open assignments."""
        self._service.remove_worker(self.name, worker_id)

    def add_task(self, task: Mapping[str, Any]) -> TaskReceipt:
        """Add a task. The same one again is a duplicate; another under its id is a `Conflict`."""
        return self._service.add_task(self.name, task)

    def add_tasks(self, tasks: Iterable[Mapping[str, Any]]) -> list[TaskReceipt]:
        """Add in batches. A bad task stops no other, and `PartlyRefused` follows at the end."""
        return all_accepted(self._service.add_tasks(self.name, tasks))

    def task(self, task_id: Id) -> TaskStatus:
        """One task, with its progress and why it waits."""
        return self._service.task(self.name, task_id)

    def tasks(
        self, state: TaskState | None = None, *, limit: int | None = None
    ) -> list[TaskStatus]:
        """The tasks, in order of arrival."""
        pages = partial(self._service.tasks, self.name, state, limit=page_size(limit))
        return list(islice(every(pages), limit))

    def withdraw(self, task_id: Id) -> None:
        """Withdraw a task, and cancel its open assignments."""
        self._service.withdraw(self.name, task_id)

    def requesters(self) -> list[RequesterStatus]:
        """Each requester's backlog and turn, by name."""
        return list(every(partial(self._service.requesters, self.name)))

    def assignment(self, assignment_id: str) -> Assignment:
        """One assignment, as it stands."""
        return self._service.assignment(self.name, assignment_id)

    def assignments(
        self,
        *,
        worker: Id | None = None,
        task: Id | None = None,
        requester: Id | None = None,
        state: AssignmentState | None = None,
        limit: int | None = None,
        wait: float | None = 0,
    ) -> list[Assignment]:
        """The assignments that match, oldest first.

        If there are none, it waits up to `wait` seconds for one. None waits as long as it takes.
        """
        filters = Filters(worker, task, requester, state)
        found = self._service.all_assignments(self.name, filters, page_size(limit), wait)
        return list(islice(found, limit))

    def accept(self, assignment: Assignment | str) -> Assignment:
        """Accept an offer. Raises `Conflict` if it has ended, as do the next two."""
        return self._service.respond(self.name, assignment, "accepted")

    def decline(self, assignment: Assignment | str) -> Assignment:
        """Give an assignment up. That worker is never offered that item again."""
        return self._service.respond(self.name, assignment, "declined")

    def complete(self, assignment: Assignment | str) -> Assignment:
        """Mark an assignment as done, whether or not it was accepted."""
        return self._service.respond(self.name, assignment, "completed")
