"""Reading pools. A list comes as some records and the number to go on after, or 0 at its end."""

import contextlib
import hashlib
from functools import partial
from typing import NamedTuple

from tam_pipeline.errors import NotFound
from tam_pipeline.ledger.connection import Connection
from tam_pipeline.pools.records import Assignment, PoolStatus, RequesterStatus
from tam_pipeline.pools.store.records import (
    StoredRequester,
    StoredStatus,
    StoredTask,
    StoredWorker,
    assignment_from,
)
from tam_pipeline.pools.store.steps import run_step
from tam_pipeline.text import quote

_NAMES_AT_ONCE = 500
_ASSIGNMENTS = tuple[list[list[str]], int]
_TASKS = tuple[list[StoredTask], int]
_WORKERS = tuple[list[StoredWorker], int]


class Selector(NamedTuple):
    """Which assignments to list. An empty field matches all."""

    worker: str = ""
    task: str = ""
    requester: str = ""
    state: str = ""
    newest_first: bool = False


class PoolQueries:
    """Shows no half of a step, except in `overview`."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._run = partial(run_step, partial(connection.run, confirm=True))

    def names(self) -> list[str]:
        key = self._connection.key("pools")
        return sorted(
            name.decode() for name in self._connection.call(lambda redis: redis.hkeys(key))
        )

    def status(self, pool: str, *, at_once: bool = False) -> PoolStatus:
        stored: StoredStatus = self._run("status", pool, int(at_once), type_=StoredStatus)[1]
        return stored.public()

    def overview(self, names: list[str]) -> list[PoolStatus]:
        """Waits for no long step, so that one busy pool holds up no monitoring."""
        statuses = []
        for name in names:
            with contextlib.suppress(NotFound):  # it has just been deleted
                statuses.append(self.status(name, at_once=True))
        return statuses

    def worker(self, pool: str, worker: str) -> StoredWorker:
        if not (found := self.named_workers(pool, [worker])):
            raise no_worker(pool, worker)
        return found[0]

    def workers(self, pool: str, after: int, limit: int) -> tuple[list[StoredWorker], int]:
        workers, last = self._run("workers", pool, after, limit, type_=_WORKERS)[1]
        return workers, last

    def named_workers(self, pool: str, names: list[str]) -> list[StoredWorker]:
        """Leaves out those who have not joined."""
        found = []
        for start in range(0, len(names), _NAMES_AT_ONCE):
            part = names[start : start + _NAMES_AT_ONCE]
            found += self._run("workers", pool, 0, 0, *part, type_=_WORKERS)[1][0]
        return found

    def task(self, pool: str, task: str) -> StoredTask:
        verdict, page = self._run("tasks", pool, task, "", 0, 1, type_=_TASKS)
        if verdict != "ok":
            raise no_task(pool, task)
        found: StoredTask = page[0][0]
        return found

    def tasks(self, pool: str, state: str, after: int, limit: int) -> tuple[list[StoredTask], int]:
        tasks, last = self._run("tasks", pool, "", state, after, limit, type_=_TASKS)[1]
        return tasks, last

    def requesters(self, pool: str, after: str | None, limit: int) -> list[RequesterStatus]:
        start = "-" if after is None else f"({after}"
        stored = self._run("requesters", pool, start, limit, type_=list[StoredRequester])[1]
        return [requester.public() for requester in stored]

    def assignment(self, pool: str, assignment_id: str) -> Assignment:
        verdict, values = self._run("assignment", pool, assignment_id)
        if verdict != "ok":
            raise no_assignment(pool, assignment_id)
        return assignment_from(values)

    def assignments(
        self, pool: str, selector: Selector, after: int, limit: int
    ) -> tuple[list[Assignment], int]:
        *filters, newest_first = selector
        arguments = (*filters, int(newest_first), after or "", limit)
        rows, last = self._run("assignments", pool, *arguments, type_=_ASSIGNMENTS)[1]
        return list(map(assignment_from, rows)), last


def topic(pool: str, worker: str) -> str:
    """Returns what the notifier hears when an assignment changes, of this worker or of any."""
    digest = hashlib.sha1(worker.encode(), usedforsecurity=False).hexdigest()
    return f"@{pool}/{digest}" if worker else f"@{pool}"


def no_worker(pool: str, worker: str) -> NotFound:
    return NotFound(f"pool {pool!r} has no worker {quote(worker)}")


def no_assignment(pool: str, assignment_id: str) -> NotFound:
    return NotFound(
        f"pool {pool!r} has no assignment {quote(assignment_id)}: it was never offered, or its "
        "task is past its retention"
    )


def no_task(pool: str, task: str) -> NotFound:
    return NotFound(
        f"pool {pool!r} has no task {quote(task)}: it was never added, or it is past its retention"
    )
