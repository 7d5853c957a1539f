"""`tam webhook`: keeps many attempts under way, and tells Redis how each one ended.

The sender holds only the entries that it is posting. One that fails waits in Redis, with its count
of failures, so a long outage of the receiver costs no memory here and a restart forgets nothing.
"""

import asyncio
import logging
import random
import threading
import time
from typing import NamedTuple

from tam_pipeline.streams.records import StoredEntry
from tam_pipeline.streams.service import Consumer
from tam_pipeline.throttle import Throttle
from tam_pipeline.webhooks.endpoint import Endpoint, Failure
from tam_pipeline.webhooks.messages import message_body, message_id

log = logging.getLogger("tam_pipeline")

_MAX_PAUSE_SECONDS = 600
_SLOW_SECONDS = 2.0  # after which an attempt stops counting, so that it holds up no other
_MAX_BYTES = 2**26  # of results in the attempts that count
_POLL_SECONDS = 0.1
_STOP_SECONDS = 5.0


class _Attempt(NamedTuple):
    """An entry that is being posted."""

    entry: StoredEntry
    started_at: float


class Sender:
    """One member of a consumer group, which posts each of its entries to one endpoint."""

    def __init__(
        self, consumer: Consumer, endpoint: Endpoint, *, concurrency: int, give_up_after: float
    ) -> None:
        self._consumer = consumer
        self._endpoint = endpoint
        self._concurrency = concurrency
        self._give_up_after = give_up_after
        self._attempts: dict[asyncio.Task[Failure | None], _Attempt] = {}
        self._log = Throttle(log)

    def run(self, stop: threading.Event) -> None:
        try:
            asyncio.run(self._send_until(stop))
        finally:
            self._consumer.leave()

    async def _send_until(self, stop: threading.Event) -> None:
        async with self._endpoint:
            try:
                while not stop.is_set():
                    await self._step()
                await self._wait(_STOP_SECONDS, asyncio.ALL_COMPLETED)
                await asyncio.to_thread(self._settle, self._take_outcomes())
            finally:
                for task in self._attempts:
                    task.cancel()

    async def _step(self) -> None:
        outcomes = self._take_outcomes()
        room = self._room()
        # With attempts under way it must not block in Redis, or their outcomes would wait.
        entries = await asyncio.to_thread(self._exchange, outcomes, room, not self._attempts)
        for entry in entries:
            posting = self._endpoint.post(message_id(entry), message_body(entry))
            self._attempts[asyncio.create_task(posting)] = _Attempt(entry, time.monotonic())
        if not entries or len(entries) == room:
            await self._wait(_POLL_SECONDS, asyncio.FIRST_COMPLETED)

    async def _wait(self, seconds: float, until: str) -> None:
        if self._attempts:
            await asyncio.wait(self._attempts, timeout=seconds, return_when=until)

    def _room(self) -> int:
        since = time.monotonic() - _SLOW_SECONDS
        recent = [entry for entry, started_at in self._attempts.values() if started_at > since]
        if sum(len(entry.result or b"") for entry in recent) >= _MAX_BYTES:
            return 0
        return self._concurrency - len(recent)

    def _take_outcomes(self) -> list[tuple[StoredEntry, Failure | None]]:
        ended = [task for task in self._attempts if task.done()]
        return [(self._attempts.pop(task).entry, task.result()) for task in ended]

    def _exchange(
        self, outcomes: list[tuple[StoredEntry, Failure | None]], room: int, is_idle: bool
    ) -> list[StoredEntry]:
        self._settle(outcomes)
        return self._consumer.read(room, _POLL_SECONDS * 5 if is_idle else 0)

    def _settle(self, outcomes: list[tuple[StoredEntry, Failure | None]]) -> None:
        if delivered := [entry for entry, failure in outcomes if not failure]:
            self._consumer.acknowledge(delivered)
        for entry, failure in outcomes:
            if failure:
                self._put_off(entry, failure)

    def _put_off(self, entry: StoredEntry, failure: Failure) -> None:
        fault = f"posting to {self._endpoint} failed: {failure.cause}"
        if (left := self._give_up_after - entry.failing_seconds) > 0:
            self._consumer.postpone(entry, min(back_off(entry.failures, failure.retry_after), left))
            self._log.warn(f"{fault}. Still trying.")
        else:
            self._consumer.park(entry, fault)
            log.warning("parked entry %s of %r: %s", entry.entry_id, entry.fields["id"], fault)


def back_off(earlier_failures: int, at_least: float) -> float:
    """Returns the pause after a failure. Jitter spreads out the entries that failed together."""
    doubled = min(2.0 ** min(earlier_failures, 20), _MAX_PAUSE_SECONDS)
    return min(max(doubled * random.uniform(0.75, 1), at_least), _MAX_PAUSE_SECONDS)
