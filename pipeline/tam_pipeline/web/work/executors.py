"""Where a request's work runs, so that none of it holds up the event loop.

Talking to Redis takes a thread. Whatever may decode much JSON takes a process, because decoding
holds the GIL. Waiting for a round takes neither. Processes are shared out in lanes by the cost of
a job, so a cheap job never waits behind a costly one.
"""

import asyncio
import contextlib
import os
import time
from bisect import bisect_left
from collections.abc import Awaitable, Callable
from functools import cache, partial
from typing import Any, TypeVar, TypeVarTuple

from anyio import BrokenWorkerProcess, CapacityLimiter, to_process, to_thread

from tam_pipeline.deadlines import GRACE_SECONDS, until
from tam_pipeline.errors import NotReady, RoundFailed, Unavailable, Unreachable
from tam_pipeline.rounds.records import Status
from tam_pipeline.service import Service
from tam_pipeline.settings import Settings
from tam_pipeline.web.work import costs

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

PENDING = ("open", "queued", "running")

_THREAD_SECONDS = 0.035  # the costliest job that stays in this process
_LANE_SECONDS = (0.1, 2.0)  # the costliest job of each lane but the last
_SMALL_ROSTER_BYTES = 2**19
_REPLY_SECONDS = 2.0
_RETRY_SECONDS = 0.3  # enough to send a command again; the caller rides out anything longer


class Executors:
    """The threads and processes of one server, and the service that they call."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.service = _service_of(settings)
        # A wait rides out an outage asleep, and not on a thread.
        self._waiters_service = Service(settings, timeout=_REPLY_SECONDS, retry_seconds=0)
        self._threads, self._waiters_threads = CapacityLimiter(16), CapacityLimiter(4)
        self._job_threads = CapacityLimiter(8)
        # A process may first have to read a large roster or load Numba, so the two kinds are apart.
        self._body_lanes, self._round_lanes = _lanes(), _lanes()
        self._last_outage = (0.0, "")
        self._stopping = asyncio.Event()

    async def call(self, action: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """A brief call to the service."""
        with until(time.monotonic() + _REPLY_SECONDS - GRACE_SECONDS):  # silence is not tried twice
            return await self._in_thread(self._threads, lambda: action(*arguments))

    async def status(self, round_id: str, run: str | None) -> Status:
        return await self.call(self.service.rounds.status, round_id, run)

    async def read_body(
        self, job: Callable[[Service, bytes, *Arguments], T], body: bytes, *arguments: *Arguments
    ) -> T:
        """Run a job on a request's body."""
        return await self.run(costs.of_body(len(body)), job, body, *arguments)

    async def read_requests(
        self, job: Callable[[Service, bytes, str], T], body: bytes, round_id: str
    ) -> T:
        """Run a job on requests to an open round. A small one may still need a large roster."""
        roster_bytes = await self.call(self.service.open_rounds.roster_bytes, round_id)
        seconds = costs.of_requests(len(body), roster_bytes)
        if roster_bytes > _SMALL_ROSTER_BYTES:
            return await self._in_process(self._body_lanes, seconds, job, body, round_id)
        return await self.run(seconds, job, body, round_id)

    async def read_round(
        self,
        job: Callable[[Service, Status, *Arguments], T],
        status: Status,
        *arguments: *Arguments,
    ) -> T:
        """Run a job whose cost follows the bytes of a stored round."""
        seconds = costs.of_reading(await self.call(self.service.rounds.stored_bytes, status))
        return await self._in_process(self._round_lanes, seconds, job, status, *arguments)

    async def audit_round(
        self,
        job: Callable[[Service, Status, *Arguments], T],
        status: Status,
        *arguments: *Arguments,
    ) -> T:
        """Run a job whose cost follows the pairs of a stored round."""
        size = await self.call(self.service.rounds.stored_bytes, status)
        seconds = costs.of_audit(size, status.tasks)
        return await self._in_process(self._round_lanes, seconds, job, status, *arguments)

    async def run(
        self, seconds: float, job: Callable[[Service, *Arguments], T], *arguments: *Arguments
    ) -> T:
        """Run a job that may take `seconds`, by the estimate of `costs`."""
        if seconds <= _THREAD_SECONDS:
            return await self._in_thread(self._job_threads, lambda: job(self.service, *arguments))
        return await self._in_process(self._body_lanes, seconds, job, *arguments)

    async def settled(
        self, round_id: str, run: str | None, seconds: float, hung_up: Callable[[], Awaitable[None]]
    ) -> Status:
        """The status once the round ends, time is up, the caller goes or the server stops."""
        status = await self.status(round_id, run)
        if status.state not in PENDING or not seconds:
            return status
        with contextlib.suppress(NotReady, RoundFailed):
            await self.hold(
                lambda service, in_thread: service.rounds.await_result(
                    round_id, seconds, in_thread, run=run
                ),
                hung_up,
            )
        return await self.status(round_id, run)

    async def hold(
        self, wait: Callable[[Service, Any], Awaitable[T]], hung_up: Callable[[], Awaitable[None]]
    ) -> T | None:
        """Returns what `wait` does, or None as soon as the caller goes or the server stops.

        `wait` is given a service, and a function that runs one call to it in a thread.
        """
        in_thread = partial(to_thread.run_sync, limiter=self._waiters_threads)
        waiting = asyncio.ensure_future(wait(self._waiters_service, in_thread))
        tasks: list[Any] = [
            waiting,
            *map(asyncio.ensure_future, (hung_up(), self._stopping.wait())),
        ]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
        return waiting.result() if waiting in done else None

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

    async def _in_thread(self, threads: CapacityLimiter, action: Callable[[], T]) -> T:
        attempt = partial(self._unless_down, time.monotonic(), action)
        return await to_thread.run_sync(attempt, limiter=threads)

    async def _in_process(
        self,
        lanes: list[CapacityLimiter],
        seconds: float,
        job: Callable[..., T],
        *arguments: object,
    ) -> T:
        lane = lanes[bisect_left(_LANE_SECONDS, seconds)]
        work = partial(_with_service, self.settings, job, *arguments)
        try:
            return await to_process.run_sync(work, cancellable=True, limiter=lane)
        except (BrokenWorkerProcess, ProcessLookupError):  # the latter if it died while starting
            raise Unavailable(
                "the process that handled this request died, perhaps for want of memory: try again"
            ) from None


def _lanes() -> list[CapacityLimiter]:
    costliest = CapacityLimiter(min(os.cpu_count() or 1, 4))
    return [*(CapacityLimiter(2) for _ in _LANE_SECONDS), costliest]


@cache
def _service_of(settings: Settings) -> Service:
    """One for each process."""
    return Service(settings, timeout=_REPLY_SECONDS, retry_seconds=_RETRY_SECONDS)


def _with_service(settings: Settings, job: Callable[..., T], *arguments: object) -> T:
    return job(_service_of(settings), *arguments)
