"""Reading pools."""

import contextlib
import hashlib
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import msgspec

from tam_pipeline.errors import NotFound
from tam_pipeline.ledger.connection import Argument, Connection
from tam_pipeline.ledger.values import moment
from tam_pipeline.pools.records import Assignment, Minute, Pace, PoolStatus, Terms
from tam_pipeline.pools.store.backlog import StoredBacklog
from tam_pipeline.pools.store.records import (
    StoredRequester,
    StoredStatus,
    StoredTask,
    StoredWorker,
    assignment_from,
    read_terms,
)
from tam_pipeline.pools.store.refusals import no_assignment, no_task, no_worker
from tam_pipeline.pools.store.steps import run_step

_NAMES_AT_ONCE = 500

T = TypeVar("T")
Place = int | str  # in a list: a record's number, or its id if the list is in order of ids


class Part(msgspec.Struct, Generic[T], array_like=True):
    """Some of a list. With a filter, it may be short or empty although more follows."""

    records: list[T]
    last: Place | None = None  # to go on after, unless this is the end


_ASSIGNMENTS, _TASKS, _WORKERS = Part[list[str]], Part[StoredTask], Part[StoredWorker]


class Selector(NamedTuple):
    """Which assignments to list. An empty field matches all."""

    worker: str = ""
    task: str = ""
    item: int | str = ""
    requester: str = ""
    state: str = ""
    newest_first: bool = False


class PoolQueries:
    """Shows no half of a step, except in `overview`."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._run = partial(run_step, partial(connection.run, confirm=True), "queries")

    def names(self) -> list[str]:
        key = self._connection.key("pools")
        return sorted(
            name.decode() for name in self._connection.call(lambda redis: redis.hkeys(key))
        )

    def status(self, pool: str, *, at_once: bool = False) -> PoolStatus:
        stored: StoredStatus = self._run("status", pool, int(at_once), type_=StoredStatus)[1]
        return stored.public()

    def terms(self, pool: str) -> tuple[str, Terms]:
        """Returns them as they are stored, and decoded."""
        text: str = self._run("status", pool, 1, type_=StoredStatus)[1].terms
        return text, read_terms(text)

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

    def workers(
        self, pool: str, prefix: str, limit: int, after: Place | None
    ) -> Part[StoredWorker]:
        return self._part("workers", pool, prefix, after or "", limit, type_=_WORKERS)

    def named_workers(self, pool: str, names: list[str]) -> list[StoredWorker]:
        """Leaves out those who have not joined."""
        found = []
        for start in range(0, len(names), _NAMES_AT_ONCE):
            some = names[start : start + _NAMES_AT_ONCE]
            found += self._part("workers", pool, "", "", 0, *some, type_=_WORKERS).records
        return found

    def task(self, pool: str, task: str) -> StoredTask:
        found: StoredTask | None = self._run("task", pool, task, type_=StoredTask)[1]
        if found is None:
            raise no_task(pool, task)
        return found

    def tasks(
        self, pool: str, state: str, requester: str, prefix: str, limit: int, after: Place | None
    ) -> Part[StoredTask]:
        return self._part("tasks", pool, state, requester, prefix, after or "", limit, type_=_TASKS)

    def requesters(
        self, pool: str, prefix: str, limit: int, after: Place | None
    ) -> Part[StoredRequester]:
        place = (int(after is not None), after or "")
        return self._part("requesters", pool, prefix, *place, limit, type_=Part[StoredRequester])

    def largest_backlogs(self, pool: str, limit: int) -> list[StoredRequester]:
        """Like `overview`, it waits for no long step, and a deleted pool has none."""
        found: list[StoredRequester] = []
        with contextlib.suppress(NotFound):
            found = self._run("largest_backlogs", pool, limit, type_=list[StoredRequester])[1]
        return found

    def pace(self, pool: str, requester: str | None) -> Pace:
        whose = [] if requester is None else [requester]
        latest, counts, per_hour = self._run("pace", pool, *whose)[1]
        numbered = enumerate(counts, latest - len(counts) + 1)
        minutes = [Minute(moment(at * 60 * 10**6), *each) for at, each in numbered]
        return Pace(minutes, round(per_hour, 2))

    def assignment(self, pool: str, assignment_id: str) -> Assignment:
        verdict, values = self._run("assignment", pool, assignment_id)
        if verdict != "ok":
            raise no_assignment(pool, assignment_id)
        return assignment_from(values)

    def assignments(
        self, pool: str, selector: Selector, limit: int, after: Place | None
    ) -> Part[Assignment]:
        *filters, newest_first = selector
        arguments = (*filters, int(newest_first), after or "", limit)
        part = self._part("assignments", pool, *arguments, type_=_ASSIGNMENTS)
        return Part(list(map(assignment_from, part.records)), part.last)

    def backlog(self, pool: str, run: str) -> StoredBacklog:
        return StoredBacklog(self._connection, pool, run)

    def _part(self, script: str, pool: str, *arguments: Argument, type_: type[Part[T]]) -> Part[T]:
        part: Part[T] = self._run(script, pool, *arguments, type_=type_)[1]
        return part


def topic(pool: str, worker: str) -> str:
    """Returns what the notifier hears when an assignment changes, of this worker or of any."""
    digest = hashlib.sha1(worker.encode(), usedforsecurity=False).hexdigest()
    return f"@{pool}/{digest}" if worker else f"@{pool}"
