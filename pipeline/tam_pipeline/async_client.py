"""`Client` for asyncio. Its calls run on a few threads; its waits take none."""

import asyncio
import math
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from functools import partial, wraps
from itertools import islice
from typing import Any, Concatenate, Literal, ParamSpec, Self, TypeVar, overload

from tam_pipeline.client import Client, Entry, entry_of
from tam_pipeline.errors import Unavailable
from tam_pipeline.pools.client import Id, Pool
from tam_pipeline.pools.records import Assignment, AssignmentEntry, AssignmentState
from tam_pipeline.pools.service import Filters, page_size
from tam_pipeline.results.models import Result
from tam_pipeline.rounds.records import State, Status
from tam_pipeline.rounds.service import InThread, party_of
from tam_pipeline.streams.records import TAKEOVER_SECONDS, Start, StreamName

P = ParamSpec("P")
T = TypeVar("T")

_THREADS = 8
_WAIT_THREADS = 4  # apart, so that no wait overruns its time behind calls that ride out an outage
_END = object()


def _awaitable(
    method: Callable[Concatenate[Any, P], T],
) -> Callable[Concatenate[Any, P], Coroutine[Any, Any, T]]:
    @wraps(method)
    async def call(self: "AsyncClient | AsyncPool", /, *args: P.args, **kwargs: P.kwargs) -> T:
        answer: T = await self._in_thread(partial(method, self._blocking, *args, **kwargs))
        return answer

    return call


class AsyncPool:
    """Has `Pool`'s methods, with the same arguments and errors."""

    def __init__(
        self, pool: Pool, in_thread: InThread, in_wait_thread: InThread | None = None
    ) -> None:
        self._blocking = pool
        self._in_thread = in_thread
        self._in_wait_thread = in_wait_thread or in_thread
        self.name = pool.name

    create = _awaitable(Pool.create)
    update = _awaitable(Pool.update)
    status = _awaitable(Pool.status)
    delete = _awaitable(Pool.delete)
    add_worker = _awaitable(Pool.add_worker)
    add_workers = _awaitable(Pool.add_workers)
    worker = _awaitable(Pool.worker)
    workers = _awaitable(Pool.workers)
    update_worker = _awaitable(Pool.update_worker)
    remove_worker = _awaitable(Pool.remove_worker)
    add_task = _awaitable(Pool.add_task)
    add_tasks = _awaitable(Pool.add_tasks)
    task = _awaitable(Pool.task)
    tasks = _awaitable(Pool.tasks)
    update_task = _awaitable(Pool.update_task)
    update_item = _awaitable(Pool.update_item)
    withdraw = _awaitable(Pool.withdraw)
    requesters = _awaitable(Pool.requesters)
    assignment = _awaitable(Pool.assignment)
    accept = _awaitable(Pool.accept)
    decline = _awaitable(Pool.decline)
    complete = _awaitable(Pool.complete)
    approve = _awaitable(Pool.approve)
    reject = _awaitable(Pool.reject)
    cancel = _awaitable(Pool.cancel)
    extend = _awaitable(Pool.extend)

    async def assignments(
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
        """See `Pool.assignments`."""
        service, size = self._blocking._service, page_size(limit)
        request = (self.name, Filters(worker, task, requester, state, item=item))
        if wait == 0:
            page = await self._in_thread(partial(service.assignments, *request, None, size))
        else:
            page = await service.await_assignments(*request, None, size, wait, self._in_wait_thread)
        found = list(page.items)
        while page.next and len(found) < (limit or math.inf):
            page = await self._in_thread(partial(service.assignments, *request, page.next, size))
            found += page.items
        return found[:limit]


class AsyncClient:
    """Has `Client`'s methods, with the same arguments and errors."""

    def __init__(self, url: str | None = None, *, prefix: str | None = None) -> None:
        self._blocking = Client(url, prefix=prefix)
        self._service = self._blocking._service
        self._threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="tam-client")
        self._wait_threads = ThreadPoolExecutor(_WAIT_THREADS, thread_name_prefix="tam-wait")
        self._closed = False

    submit = _awaitable(Client.submit)
    submit_many = _awaitable(Client.submit_many)
    status = _awaitable(Client.status)
    runs = _awaitable(Client.runs)
    cancel = _awaitable(Client.cancel)
    retry = _awaitable(Client.retry)
    purge = _awaitable(Client.purge)
    export = _awaitable(Client.export)
    park = _awaitable(Client.park)
    parked = _awaitable(Client.parked)
    redeliver = _awaitable(Client.redeliver)
    discard = _awaitable(Client.discard)
    groups = _awaitable(Client.groups)
    delete_group = _awaitable(Client.delete_group)
    health = _awaitable(Client.health)
    open_round = _awaitable(Client.open_round)
    notice = _awaitable(Client.notice)
    add = _awaitable(Client.add)
    add_many = _awaitable(Client.add_many)
    withdraw = _awaitable(Client.withdraw)
    close_round = _awaitable(Client.close_round)
    leftover = _awaitable(Client.leftover)
    pools = _awaitable(Client.pools)

    def pool(self, name: str) -> AsyncPool:
        """See `Client.pool`."""
        return AsyncPool(self._blocking.pool(name), self._in_thread, self._in_wait_thread)

    async def rounds(
        self, state: State | None = None, *, prefix: str = ""
    ) -> AsyncIterator[Status]:
        """See `Client.rounds`."""
        statuses = self._blocking.rounds(state, prefix=prefix)
        while some := await self._in_thread(lambda: list(islice(statuses, 100))):
            for status in some:
                yield status

    async def result(
        self,
        round_id: str,
        timeout: float | None = None,
        *,
        task: Id | None = None,
        worker: Id | None = None,
        requester: Id | None = None,
        run: str | None = None,
    ) -> Result:
        """See `Client.result`."""
        party = party_of(task, worker, requester)
        stored = await self._service.rounds.await_result(
            round_id, timeout, self._in_wait_thread, party, run
        )
        return await self._in_thread(partial(Result.model_validate_json, stored))

    @overload
    def consume(
        self,
        group: str,
        *,
        stream: Literal["results"] = ...,
        count: int | None = ...,
        start: Start = ...,
        takeover: float = ...,
    ) -> AsyncIterator[Entry]: ...

    @overload
    def consume(
        self,
        group: str,
        *,
        stream: Literal["assignments"],
        count: int | None = ...,
        start: Start = ...,
        takeover: float = ...,
    ) -> AsyncIterator[AssignmentEntry]: ...

    async def consume(
        self,
        group: str,
        *,
        stream: StreamName = "results",
        count: int | None = None,
        start: Start = "start",
        takeover: float = TAKEOVER_SECONDS,
    ) -> AsyncIterator[Entry | AssignmentEntry]:
        """See `Client.consume`."""
        steps = self._service.stream.consume(
            group, stream=stream, count=count, start=start, takeover=takeover
        )
        # A thread of its own: it blocks while the stream is idle, and its steps must not overlap.
        thread = ThreadPoolExecutor(1, thread_name_prefix="tam-consumer")
        in_thread: Any = partial(asyncio.get_running_loop().run_in_executor, thread)
        try:
            while (stored := await in_thread(next, steps, _END)) is not _END:
                if stored:
                    yield await in_thread(entry_of, stored)
        finally:
            left = thread.submit(steps.close)
            thread.shutdown(wait=False)
            await asyncio.wrap_future(left)

    async def close(self) -> None:
        """Let the calls under way finish, and let go of the connections and threads.

        A wait for a result then raises `Unavailable`, as does any later call.
        """
        self._closed = True
        for threads in (self._threads, self._wait_threads):
            await asyncio.to_thread(threads.shutdown)
        self._blocking.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def _in_thread(self, work: Callable[[], T]) -> Awaitable[T]:
        return self._on(self._threads, work)

    def _in_wait_thread(self, work: Callable[[], T]) -> Awaitable[T]:
        return self._on(self._wait_threads, work)

    def _on(self, threads: ThreadPoolExecutor, work: Callable[[], T]) -> Awaitable[T]:
        if self._closed:
            raise Unavailable("this AsyncClient is closed: make a new one")
        return asyncio.wrap_future(threads.submit(work))
