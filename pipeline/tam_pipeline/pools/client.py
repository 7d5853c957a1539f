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
        """Create the pool, or replace its terms. One that is left out takes its default.

        They are `mechanism`, `priority`, `task_types`, `requesters`, `every`, `accept_within`,
        `complete_within`, `approve_after` and `paused`. An existing pool keeps its `mechanism` and
        `paused` unless they are given. Raises `Conflict` if an unfinished task would not fit.
        """
        return self._service.set_terms(self.name, terms)[0]

    def update(self, /, **terms: Any) -> PoolStatus:
        """Change these terms, and keep the others. None restores a default."""
        return self._service.update_terms(self.name, terms)

    def status(self) -> PoolStatus:
        """The pool's terms and counts."""
        return self._service.status(self.name)

    def delete(self) -> None:
        """Delete the pool with its workers and tasks.

        Raises `Conflict` while any work is open, or waits for `approve_after`.
        """
        self._service.delete(self.name)

    def add_worker(self, worker: Mapping[str, Any]) -> WorkerReceipt:
        """Add a worker, or replace the one with that id. They keep their work, quota and block."""
        return self._service.add_worker(self.name, worker)

    def add_workers(self, workers: Iterable[Mapping[str, Any]]) -> list[WorkerReceipt]:
        """Add in batches. A bad worker stops no other, and `PartlyRefused` follows at the end."""
        return all_accepted(self._service.add_workers(self.name, workers))

    def worker(self, worker_id: Id) -> WorkerStatus:
        """One worker, and their load."""
        return self._service.worker(self.name, worker_id)

    def workers(self, *, prefix: Id | None = None, limit: int | None = None) -> list[WorkerStatus]:
        """The workers, in order of joining. With a prefix, those whose id starts so, by id."""
        pages = partial(self._service.workers, self.name, limit=page_size(limit), prefix=prefix)
        return list(islice(every(pages), limit))

    def update_worker(self, worker_id: Id, /, **changes: Any) -> WorkerStatus:
        """Change these fields. `attributes` are merged, and None removes one, or a field."""
        return self._service.update_worker(self.name, worker_id, changes)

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
        self,
        state: TaskState | None = None,
        *,
        requester: Id | None = None,
        prefix: Id | None = None,
        limit: int | None = None,
    ) -> list[TaskStatus]:
        """The tasks, in order of arrival. With a prefix, those whose id starts so, by id."""
        filters: dict[str, Any] = {"requester": requester, "prefix": prefix}
        pages = partial(self._service.tasks, self.name, state, limit=page_size(limit), **filters)
        return list(islice(every(pages), limit))

    def update_task(self, task_id: Id, /, **changes: Any) -> TaskStatus:
        """Change these fields, and cancel nothing. None restores a default.

        They are `priority`, `paused`, `max_per_worker`, `overlap`, `expires_in` (from now) and
        `complete_within`. Raises `Conflict` if the task is withdrawn or expired.
        """
        return self._service.update_task(self.name, task_id, changes)

    def update_item(self, task_id: Id, item: int, *, overlap: int) -> TaskStatus:
        """Ask for this many workers for one item, from 0, even if its task is completed."""
        return self._service.update_item(self.name, task_id, item, overlap)

    def withdraw(self, task_id: Id) -> None:
        """Withdraw a task, and cancel its open assignments."""
        self._service.withdraw(self.name, task_id)

    def requesters(self, *, prefix: Id | None = None) -> list[RequesterStatus]:
        """Each requester's backlog, and what they have got, by name."""
        return list(every(partial(self._service.requesters, self.name, prefix=prefix)))

    def assignment(self, assignment_id: str) -> Assignment:
        """One assignment, as it stands."""
        return self._service.assignment(self.name, assignment_id)

    def assignments(
        self,
        *,
        worker: Id | None = None,
        task: Id | None = None,
        item: int | None = None,
        requester: Id | None = None,
        state: AssignmentState | None = None,
        limit: int | None = None,
        wait: float | None = 0,
    ) -> list[Assignment]:
        """The assignments that match, oldest first.

        If there are none, it waits up to `wait` seconds for one. None waits as long as it takes.
        """
        filters = Filters(worker, task, requester, state, item=item)
        found = self._service.all_assignments(self.name, filters, page_size(limit), wait)
        return list(islice(found, limit))

    def accept(self, assignment: Assignment | str) -> Assignment:
        """Accept an offer. Like the steps below, it raises `Conflict` if it is too late."""
        return self._service.respond(self.name, assignment, "accepted")

    def decline(self, assignment: Assignment | str) -> Assignment:
        """Give an assignment up. That worker is never offered that item again."""
        return self._service.respond(self.name, assignment, "declined")

    def complete(self, assignment: Assignment | str, answer: Any = None) -> Assignment:
        """Mark an assignment as done, whether or not it was accepted. The answer is any JSON."""
        return self._service.respond(self.name, assignment, "completed", answer)

    def approve(self, assignment: Assignment | str) -> Assignment:
        """Approve completed work, for good."""
        return self._service.respond(self.name, assignment, "approved")

    def reject(self, assignment: Assignment | str, reason: str | None = None) -> Assignment:
        """Reject completed work, for good. Its place waits again, for another worker."""
        return self._service.respond(self.name, assignment, "rejected", reason)

    def cancel(self, assignment: Assignment | str) -> Assignment:
        """Take an open assignment back. Its place waits again, for another worker."""
        return self._service.respond(self.name, assignment, "cancelled")

    def extend(self, assignment: Assignment | str, seconds: float) -> Assignment:
        """Make an open assignment's deadline no earlier than so many seconds from now."""
        return self._service.extend(self.name, assignment, seconds)
