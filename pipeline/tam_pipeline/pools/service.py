"""Pools: their terms, workers, tasks and assignments."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, TypeVar, cast

from tam_pipeline.deadlines import deadline_in
from tam_pipeline.errors import InvalidInput, PipelineError
from tam_pipeline.ledger.notifier import Notifier
from tam_pipeline.ledger.outcomes import only
from tam_pipeline.ledger.wait_loop import (
    MAX_SLEEP_SECONDS,
    InThread,
    await_for,
    wait_for,
)
from tam_pipeline.market.limits import Limits
from tam_pipeline.paging import Page, decode_cursor, encode_cursor, every, page_of
from tam_pipeline.pools.choosing.candidates import Accepts, read_description, why_waiting
from tam_pipeline.pools.inputs.common import check_id, check_name
from tam_pipeline.pools.inputs.members import check_task, check_worker
from tam_pipeline.pools.inputs.terms import check_terms
from tam_pipeline.pools.records import (
    ASSIGNMENT_STATES,
    TASK_STATES,
    Assignment,
    AssignmentState,
    PoolStatus,
    RequesterStatus,
    TaskReceipt,
    TaskStatus,
    WorkerReceipt,
    WorkerStatus,
)
from tam_pipeline.pools.store.changes import PoolChanges
from tam_pipeline.pools.store.queries import PoolQueries, Selector, topic
from tam_pipeline.text import quote

T = TypeVar("T")

PAGE_ITEMS = 1000


class Filters(NamedTuple):
    """Which assignments to list, oldest first unless `newest_first`."""

    worker: Any = None
    task: Any = None
    requester: Any = None
    state: str | None = None
    newest_first: bool = False


class PoolService:
    """Takes terms, workers and tasks as plain data, and checks them."""

    def __init__(
        self, changes: PoolChanges, queries: PoolQueries, notifier: Notifier, limits: Limits
    ) -> None:
        self._changes = changes
        self._queries = queries
        self._notifier = notifier
        self._limits = limits

    def set_terms(self, pool: str, terms: Any) -> tuple[PoolStatus, bool]:
        """Creates a pool or replaces its terms. Returns its status, and whether it was created."""
        created = self._changes.set_terms(check_name(pool), check_terms(terms))
        return self.status(pool), created

    def update_terms(self, pool: str, changes: Mapping[str, Any]) -> PoolStatus:
        """Changes some terms, and keeps the others. None restores a default."""
        return self.set_terms(pool, {**asdict(self.status(pool).terms), **changes})[0]

    def status(self, pool: str) -> PoolStatus:
        return self._queries.status(check_name(pool))

    def pools(self, after: str | None = None, limit: int = PAGE_ITEMS) -> Page[PoolStatus]:
        (last,) = decode_cursor(after, str) if after else ("",)
        names = [name for name in self._queries.names() if name > last]
        page = page_of(names, limit, lambda name: (name,))
        return Page(self._queries.overview(page.items), page.next)

    def delete(self, pool: str) -> None:
        self._changes.delete(check_name(pool))

    def add_worker(self, pool: str, worker: Any) -> WorkerReceipt:
        return only(self.add_workers(pool, [worker]))

    def add_workers(
        self, pool: str, workers: Iterable[Any]
    ) -> Iterator[WorkerReceipt | PipelineError]:
        """Yields a receipt or a refusal for each, in order. An error given keeps its place."""
        return self._changes.add_workers(check_name(pool), _checked(check_worker, workers))

    def worker(self, pool: str, worker: Any) -> WorkerStatus:
        return self._queries.worker(check_name(pool), check_id(worker, "worker")).public()

    def workers(
        self, pool: str, after: str | None = None, limit: int = PAGE_ITEMS
    ) -> Page[WorkerStatus]:
        workers, last = self._queries.workers(check_name(pool), _number(after), limit)
        return _page([worker.public() for worker in workers], last)

    def remove_worker(self, pool: str, worker: Any) -> None:
        self._changes.remove_worker(check_name(pool), check_id(worker, "worker"))

    def add_task(self, pool: str, task: Any) -> TaskReceipt:
        return only(self.add_tasks(pool, [task]))

    def add_tasks(self, pool: str, tasks: Iterable[Any]) -> Iterator[TaskReceipt | PipelineError]:
        """Yields a receipt or a refusal for each, in order. An error given keeps its place."""
        check = partial(check_task, limits=self._limits)
        return self._changes.add_tasks(check_name(pool), _checked(check, tasks))

    def task(self, pool: str, task: Any) -> TaskStatus:
        """Says why the task waits, if it does. That may read every worker of the pool."""
        stored = self._queries.task(check_name(pool), check_id(task, "task"))
        if stored.description is None:
            return stored.public()
        if (ranks := read_description(stored.description).ranks) is None:
            workers = every(partial(self.workers, pool))
        else:
            named = self._queries.named_workers(pool, [name for rank in ranks for name in rank])
            workers = (worker.public() for worker in named)
        pages = iter(lambda: list(islice(workers, PAGE_ITEMS)), [])
        accepts = Accepts(stored.description, frozenset(stored.barred))
        any_room = self.status(pool).free_workers > 0
        return stored.public(why_waiting(accepts, stored.workload, pages, any_room=any_room))

    def tasks(
        self, pool: str, state: str | None = None, after: str | None = None, limit: int = PAGE_ITEMS
    ) -> Page[TaskStatus]:
        wanted = _state(state, TASK_STATES)
        tasks, last = self._queries.tasks(check_name(pool), wanted, _number(after), limit)
        return _page([task.public() for task in tasks], last)

    def withdraw(self, pool: str, task: Any) -> None:
        self._changes.withdraw(check_name(pool), check_id(task, "task"))

    def requesters(
        self, pool: str, after: str | None = None, limit: int = PAGE_ITEMS
    ) -> Page[RequesterStatus]:
        (last,) = decode_cursor(after, str) if after else (None,)
        found = self._queries.requesters(check_name(pool), last, limit + 1)
        return page_of(found, limit, lambda status: (status.requester or "",))

    def assignment(self, pool: str, assignment_id: Any) -> Assignment:
        return self._queries.assignment(check_name(pool), check_id(assignment_id, "assignment"))

    def assignments(
        self,
        pool: str,
        filters: Filters,
        after: str | None = None,
        limit: int = PAGE_ITEMS,
        wait: float | None = 0,
    ) -> Page[Assignment]:
        """Holds an empty answer for up to `wait` seconds. None waits for as long as it takes."""
        name, look, deadline = self._looking(pool, filters, after, limit, wait)
        if wait == 0:  # no wait, but a call like any other, which is retried in an outage
            return cast(Page[Assignment], look())
        return wait_for(self._notifier, name, look, deadline)

    def all_assignments(
        self, pool: str, filters: Filters, page_items: int, wait: float | None
    ) -> Iterator[Assignment]:
        """Yields the assignments of every page. Only the first is waited for."""
        return every(lambda at: self.assignments(pool, filters, at, page_items, 0 if at else wait))

    async def await_assignments(
        self,
        pool: str,
        filters: Filters,
        after: str | None,
        limit: int,
        wait: float | None,
        in_thread: InThread,
    ) -> Page[Assignment]:
        name, look, deadline = self._looking(pool, filters, after, limit, wait)
        return await await_for(self._notifier, name, look, deadline, in_thread)

    def respond(self, pool: str, assignment: Any, state: AssignmentState) -> Assignment:
        """Makes an assignment accepted, completed or declined."""
        assignment_id = assignment.id if isinstance(assignment, Assignment) else assignment
        return self._changes.respond(check_name(pool), check_id(assignment_id, "assignment"), state)

    def _looking(
        self, pool: str, filters: Filters, after: str | None, limit: int, wait: float | None
    ) -> tuple[str, Callable[[], Page[Assignment] | float], float]:
        selector = Selector(
            _id(filters.worker, "worker"),
            _id(filters.task, "task"),
            _id(filters.requester, "requester"),
            _state(filters.state, ASSIGNMENT_STATES),
            filters.newest_first,
        )
        start, deadline = _number(after), deadline_in(wait)

        def look() -> Page[Assignment] | float:
            page = self._scan(pool, selector, start, limit)
            left = deadline - time.monotonic()
            return page if page.items or left <= 0 else min(left, MAX_SLEEP_SECONDS)

        return topic(check_name(pool), selector.worker), look, deadline

    def _scan(self, pool: str, selector: Selector, after: int, limit: int) -> Page[Assignment]:
        while True:  # several filters may leave nothing of what one script looks through
            found, after = self._queries.assignments(pool, selector, after, limit)
            if found or not after:
                return _page(found, after)


def page_size(limit: int | None) -> int:
    """Returns how many items to read at a time, for a caller who wants `limit` of them, or all."""
    if limit is not None and (type(limit) is not int or limit < 1):
        raise InvalidInput(f"the limit is {quote(limit)}: use a whole number, at least 1")
    return min(limit or PAGE_ITEMS, PAGE_ITEMS)


def _checked(check: Callable[[Any], T], values: Iterable[Any]) -> Iterator[T | PipelineError]:
    if isinstance(values, Mapping | str | bytes):
        raise InvalidInput(f"the workers or tasks are {quote(values)}: use a list of them")
    for value in values:
        try:
            yield value if isinstance(value, PipelineError) else check(value)
        except InvalidInput as refusal:
            yield refusal


def _id(value: Any, noun: str) -> str:
    return "" if value is None else check_id(value, noun)


def _state(state: str | None, states: tuple[str, ...]) -> str:
    if state is not None and state not in states:
        raise InvalidInput(f"the state is {quote(state)}: use one of {', '.join(states)}")
    return state or ""


def _number(cursor: str | None) -> int:
    return decode_cursor(cursor, int)[0] if cursor else 0


def _page(items: list[T], last: int) -> Page[T]:
    return Page(items, encode_cursor(last) if last else None)
