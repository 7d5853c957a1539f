"""Where a request's work runs, so that none of it holds up the event loop.

Talking to Redis takes a thread. Whatever may decode much JSON takes a process, because decoding
holds the GIL. Waiting for a round takes neither.
"""

import asyncio
import contextlib
import os
import time
from collections.abc import Awaitable, Callable
from functools import cache, partial
from typing import TypeVar, TypeVarTuple

from anyio import BrokenWorkerProcess, CapacityLimiter, to_process, to_thread

from tam_pipeline.errors import NotReady, RoundFailed, Unavailable, Unreachable
from tam_pipeline.records import Status
from tam_pipeline.service import Service
from tam_pipeline.settings import Settings

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

PENDING = ("open", "queued", "running")

_SMALL_BODY_BYTES = 2**16
_SMALL_ROSTER_BYTES = 2**19
_SMALL_ROUND_TASKS = 2000
_REPLY_SECONDS = 2.0
_RETRY_SECONDS = 0.3  # enough to send a command again; the caller rides out anything longer


class Executors:
    """The threads and processes of one server, and the service that they call."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.service = _service_of(settings)
        # A wait rides out an outage asleep, and not on a thread.
        self._waiters_service = Service(settings, timeout=_REPLY_SECONDS, retry_seconds=0)
        # Each kind of work has its own lane, so that a backlog in one does not block the others.
        self._threads, self._waiters_threads = CapacityLimiter(16), CapacityLimiter(4)
        self._small_jobs, self._request_jobs = CapacityLimiter(2), CapacityLimiter(2)
        self._large_jobs = CapacityLimiter(min(os.cpu_count() or 1, 4))
        self._last_outage = (0.0, "")
        self._stopping = asyncio.Event()

    async def call(self, action: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """A brief call to the service."""
        attempt = partial(self._unless_down, time.monotonic(), lambda: action(*arguments))
        return await to_thread.run_sync(attempt, limiter=self._threads)

    async def status(self, round_id: str) -> Status:
        return await self.call(self.service.rounds.status, round_id)

    async def read_body(
        self, job: Callable[[Service, bytes, *Arguments], T], body: bytes, *arguments: *Arguments
    ) -> T:
        """Run a job on a request's body."""
        if len(body) <= _SMALL_BODY_BYTES:
            return await self.call(lambda: job(self.service, body, *arguments))
        return await self.in_process(job, body, *arguments)

    async def read_requests(
        self, job: Callable[[Service, bytes, str], T], body: bytes, round_id: str
    ) -> T:
        """Run a job on requests to an open round. A small one may still need a large roster."""
        roster_bytes = await self.call(self.service.open_rounds.roster_bytes, round_id)
        if roster_bytes > _SMALL_ROSTER_BYTES and len(body) <= _SMALL_BODY_BYTES:
            return await self._in_lane(self._request_jobs, job, body, round_id)
        return await self.read_body(job, body, round_id)

    async def read_round(
        self,
        job: Callable[[Service, Status, *Arguments], T],
        status: Status,
        *arguments: *Arguments,
    ) -> T:
        """Run a job on a stored round. Even one with few tasks may have millions of workers."""
        lane = self._small_jobs if status.tasks <= _SMALL_ROUND_TASKS else self._large_jobs
        return await self._in_lane(lane, job, status, *arguments)

    async def in_process(
        self, job: Callable[[Service, *Arguments], T], *arguments: *Arguments
    ) -> T:
        return await self._in_lane(self._large_jobs, job, *arguments)

    async def settled(
        self, round_id: str, seconds: float, hung_up: Callable[[], Awaitable[None]]
    ) -> Status:
        """The status once the round ends, time is up, the caller goes or the server stops."""
        status = await self.status(round_id)
        if status.state not in PENDING or not seconds:
            return status
        await _first_of(self._wait(round_id, seconds), hung_up(), self._stopping.wait())
        return await self.status(round_id)

    def end_waits(self) -> None:
        self._stopping.set()

    def close(self) -> None:
        self._waiters_service.close()
        self.service.close()

    def _unless_down(self, asked_at: float, action: Callable[[], T]) -> T:
        """Those who queued behind a call that found Redis away share its answer, at once."""
        found_at, message = self._last_outage
        if found_at > asked_at:
            raise Unreachable(message)
        try:
            return action()
        except Unreachable as outage:
            self._last_outage = (time.monotonic(), str(outage))
            raise

    async def _wait(self, round_id: str, seconds: float) -> None:
        in_thread = partial(to_thread.run_sync, limiter=self._waiters_threads)
        with contextlib.suppress(NotReady, RoundFailed):
            await self._waiters_service.rounds.await_result(round_id, seconds, in_thread)

    async def _in_lane(self, lane: CapacityLimiter, job: Callable[..., T], *arguments: object) -> T:
        work = partial(_with_service, self.settings, job, *arguments)
        try:
            return await to_process.run_sync(work, cancellable=True, limiter=lane)
        except (BrokenWorkerProcess, ProcessLookupError):  # the latter if it died while starting
            raise Unavailable(
                "the process that handled this request died, perhaps for want of memory: try again"
            ) from None


@cache
def _service_of(settings: Settings) -> Service:
    """One for each process."""
    return Service(settings, timeout=_REPLY_SECONDS, retry_seconds=_RETRY_SECONDS)


def _with_service(settings: Settings, job: Callable[..., T], *arguments: object) -> T:
    return job(_service_of(settings), *arguments)


async def _first_of(*waits: Awaitable[object]) -> None:
    tasks = [asyncio.ensure_future(wait) for wait in waits]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
    for task in done:
        task.result()
