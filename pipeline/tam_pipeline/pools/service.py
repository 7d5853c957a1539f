"""Pools: their terms, workers, tasks and assignments."""

import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

from tam_pipeline.deadlines import deadline_in
from tam_pipeline.errors import InvalidInput, NotFound, PipelineError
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
from tam_pipeline.pools.inputs.common import check_id, check_name, check_seconds
from tam_pipeline.pools.inputs.contents import check_answer, check_reason
from tam_pipeline.pools.inputs.tasks import check_item_change, check_task, check_task_changes
from tam_pipeline.pools.inputs.terms import change_terms, replace_terms
from tam_pipeline.pools.inputs.workers import check_worker, check_worker_changes
from tam_pipeline.pools.records import (
    ASSIGNMENT_STATES,
    TASK_STATES,
    Assignment,
    AssignmentState,
    Pace,
    PoolStatus,
    RequesterStatus,
    TaskReceipt,
    TaskStatus,
    WorkerReceipt,
    WorkerStatus,
)
from tam_pipeline.pools.store.changes import PoolChanges
from tam_pipeline.pools.store.offer_notifier import OfferNotifier
from tam_pipeline.pools.store.queries import Part, Place, PoolQueries, Selector, topic
from tam_pipeline.pools.store.reasons import reason_of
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
    item: Any = None


class PoolService:
    """Takes terms, workers and tasks as plain data, and checks them."""

    def __init__(
        self,
        changes: PoolChanges,
        queries: PoolQueries,
        notifier: Notifier,
        offers: OfferNotifier,
        limits: Limits,
        max_answer_bytes: int,
    ) -> None:
        self._changes = changes
        self._queries = queries
        self._notifier = notifier
        self._offers = offers
        self._limits = limits
        self._max_answer_bytes = max_answer_bytes

    def set_terms(self, pool: str, terms: Any) -> tuple[PoolStatus, bool]:
        """Creates a pool or replaces its terms. Returns its status, and whether it was created."""
        created, pool = None, check_name(pool)
        while created is None:  # until nobody else has changed them in between
            try:
                stored, former = self._queries.terms(pool)
            except NotFound:
                stored, former = "", None
            with suppress(NotFound):  # it has just been deleted
                created = self._changes.set_terms(pool, stored, replace_terms(terms, former))
        return self.status(pool), created

    def update_terms(self, pool: str, changes: Any) -> PoolStatus:
        """Changes some terms, and keeps the others. None restores a default."""
        while True:
            stored, former = self._queries.terms(check_name(pool))
            if self._changes.set_terms(pool, stored, change_terms(changes, former)) is not None:
                return self.status(pool)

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
        self, pool: str, after: str | None = None, limit: int = PAGE_ITEMS, *, prefix: Any = None
    ) -> Page[WorkerStatus]:
        """Returns them in order of joining, or with a prefix in order of their ids."""
        start = _prefix(prefix)
        read = partial(self._queries.workers, check_name(pool), start, limit)
        workers, cursor = _page(read, after, str if start else int)
        return Page([worker.public() for worker in workers], cursor)

    def update_worker(self, pool: str, worker: Any, changes: Any) -> WorkerStatus:
        pool, worker = check_name(pool), check_id(worker, "worker")
        checked = check_worker_changes(worker, changes)
        while True:  # until nobody else has changed the profile in between
            former = self._queries.worker(pool, worker).profile if checked.profile else ""
            fields = checked.merged_with(former) if former else checked.fields
            if changed := self._changes.update_worker(pool, worker, former, fields):
                return changed.public()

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
        return stored.public(reason_of(self._queries, pool, stored))

    def tasks(
        self,
        pool: str,
        state: str | None = None,
        after: str | None = None,
        limit: int = PAGE_ITEMS,
        *,
        requester: Any = None,
        prefix: Any = None,
    ) -> Page[TaskStatus]:
        """Returns them in order of arrival, or with a prefix in order of their ids."""
        start = _prefix(prefix)
        filters = _state(state, TASK_STATES), _id(requester, "requester"), start
        read = partial(self._queries.tasks, check_name(pool), *filters, limit)
        tasks, cursor = _page(read, after, str if start else int)
        return Page([task.public() for task in tasks], cursor)

    def update_task(self, pool: str, task: Any, changes: Any) -> TaskStatus:
        pool, task = check_name(pool), check_id(task, "task")
        self._changes.update_task(pool, task, check_task_changes(task, changes))
        return self._changed_task(pool, task)

    def update_item(self, pool: str, task: Any, item: Any, overlap: Any) -> TaskStatus:
        pool, task = check_name(pool), check_id(task, "task")
        self._changes.update_item(pool, task, *check_item_change(task, item, overlap))
        return self._changed_task(pool, task)

    def withdraw(self, pool: str, task: Any) -> None:
        self._changes.withdraw(check_name(pool), check_id(task, "task"))

    def requesters(
        self, pool: str, after: str | None = None, limit: int = PAGE_ITEMS, *, prefix: Any = None
    ) -> Page[RequesterStatus]:
        read = partial(self._queries.requesters, check_name(pool), _prefix(prefix), limit)
        requesters, cursor = _page(read, after, str)
        return Page([requester.public() for requester in requesters], cursor)

    def largest_backlogs(self, pool: str, limit: int) -> list[RequesterStatus]:
        """Returns the requesters with the most waiting items."""
        return [each.public() for each in self._queries.largest_backlogs(check_name(pool), limit)]

    def pace(self, pool: str, requester: Any = None) -> Pace:
        """Returns the last hour. The requester "" stands for tasks that name none."""
        whose = requester if requester in (None, "") else check_id(requester, "requester")
        return self._queries.pace(check_name(pool), whose)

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
        notifier, name, look, deadline = self._looking(pool, filters, after, limit, wait)
        if wait == 0:  # no wait, but a call like any other, which is retried in an outage
            return cast(Page[Assignment], look())
        return wait_for(notifier, name, look, deadline)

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
        notifier, name, look, deadline = self._looking(pool, filters, after, limit, wait)
        return await await_for(notifier, name, look, deadline, in_thread)

    def respond(
        self, pool: str, assignment: Any, state: AssignmentState, said: Any = None
    ) -> Assignment:
        """Takes an assignment to a state. `said` is the answer, or the reason for a rejection."""
        if state == "completed":
            text = check_answer(said, self._max_answer_bytes, self._limits)
        else:
            text = check_reason(said)
        return self._changes.respond(check_name(pool), _assignment_id(assignment), state, text)

    def extend(self, pool: str, assignment: Any, seconds: Any) -> Assignment:
        return self._changes.extend(
            check_name(pool), _assignment_id(assignment), check_seconds(seconds)
        )

    def _changed_task(self, pool: str, task: str) -> TaskStatus:
        """Gives no reason that would take reading the workers."""
        stored = self._queries.task(pool, task)
        return stored.public("paused" if stored.paused and stored.state == "waiting" else None)

    def _looking(
        self, pool: str, filters: Filters, after: str | None, limit: int, wait: float | None
    ) -> tuple[Notifier, str, Callable[[], Page[Assignment] | float], float]:
        if filters.item is not None and filters.task is None:
            raise InvalidInput("an item is one of a task's: give the task too")
        selector = Selector(
            _id(filters.worker, "worker"),
            _id(filters.task, "task"),
            "" if filters.item is None else check_item_change(filters.task, filters.item, 0)[0],
            _id(filters.requester, "requester"),
            _state(filters.state, ASSIGNMENT_STATES),
            filters.newest_first,
        )
        read = partial(self._queries.assignments, check_name(pool), selector, limit)
        name, deadline = topic(pool, selector.worker), deadline_in(wait)
        is_for_offers = selector.state == "offered"
        is_as_announced = selector == Selector(selector.worker, state="offered") and not after
        began = self._offers.latest_time(name) if is_as_announced else math.inf

        def look() -> Page[Assignment] | float:
            if 0 < len(offers := self._offers.offers_since(name, began)) <= limit:
                return Page(offers, None)
            delay = self._offers.seconds_before_look(name) if is_for_offers else 0.0
            if 0 < delay < deadline - time.monotonic():
                return delay
            page, left = _page(read, after, int), deadline - time.monotonic()
            return page if page.items or left <= 0 else min(left, MAX_SLEEP_SECONDS)

        return self._offers if is_for_offers else self._notifier, name, look, deadline


def page_size(limit: int | None) -> int:
    """Returns how many items to read at a time, for a caller who wants `limit` of them, or all."""
    if limit is not None and (type(limit) is not int or not 1 <= limit <= sys.maxsize):
        raise InvalidInput(
            f"the limit is {quote(limit)}: use a whole number from 1, or None for all"
        )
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


def _prefix(value: Any) -> str:
    return "" if value == "" else _id(value, "prefix")


def _assignment_id(assignment: Any) -> str:
    return check_id(
        assignment.id if isinstance(assignment, Assignment) else assignment, "assignment"
    )


def _page(read: Callable[[Place | None], Part[T]], cursor: str | None, kind: type) -> Page[T]:
    """A filter may leave nothing of what one script looks through, so it reads on."""
    part = read(decode_cursor(cursor, kind)[0] if cursor else None)
    while not part.records and part.last is not None:
        part = read(part.last)
    return Page(part.records, None if part.last is None else encode_cursor(part.last))
