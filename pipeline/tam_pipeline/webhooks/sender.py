"""`tam webhook`: keeps many attempts under way, and tells Redis how each one ended.

The sender holds only the entries that it is posting. One that fails waits in Redis, with its count
of failures, so a long outage of the receiver costs no memory here and a restart forgets nothing.
A pause that the receiver asks for is in Redis too, so it binds every sender of the group.
"""

import asyncio
import logging
import math
import random
import threading
import time
from typing import NamedTuple

from tam_pipeline.streams.records import StoredEntry
from tam_pipeline.streams.service import Consumer
from tam_pipeline.throttle import Throttle
from tam_pipeline.webhooks.answers import Failure
from tam_pipeline.webhooks.endpoint import Endpoint
from tam_pipeline.webhooks.messages import message_body, message_id

log = logging.getLogger("tam_pipeline")

_OVERLOADED = frozenset({429, 502, 503, 504})
_GONE = 410
_FIRST_PAUSE_SECONDS = 1.0
_MAX_ENTRY_PAUSE_SECONDS = 600
_MAX_GROUP_PAUSE_SECONDS = 60  # short, since one entry that a gateway chokes on can cause it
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
        self._allowed = concurrency  # 1 after a pause, and one more with each delivery
        self._pauses = 0  # since the last delivery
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
        return max(0, self._allowed - len(recent))

    def _take_outcomes(self) -> list[tuple[StoredEntry, Failure | None]]:
        ended = [task for task in self._attempts if task.done()]
        return [(self._attempts.pop(task).entry, task.result()) for task in ended]

    def _exchange(
        self, outcomes: list[tuple[StoredEntry, Failure | None]], room: int, is_idle: bool
    ) -> list[StoredEntry]:
        self._settle(outcomes)
        entries = self._consumer.read(min(room, self._allowed), _POLL_SECONDS * 5 if is_idle else 0)
        if self._consumer.paused:
            self._allowed = 1
        return entries

    def _settle(self, outcomes: list[tuple[StoredEntry, Failure | None]]) -> None:
        if delivered := [entry for entry, failure in outcomes if not failure]:
            self._consumer.acknowledge(delivered)
            self._allowed = min(self._allowed + len(delivered), self._concurrency)
            self._pauses = 0
        failed = [(entry, failure) for entry, failure in outcomes if failure]
        self._slow_down([failure for _, failure in failed])
        for entry, failure in failed:
            self._put_off(entry, failure)

    def _slow_down(self, failures: list[Failure]) -> None:
        if any(failure.status == _GONE for failure in failures):
            self._consumer.pause(math.inf)
            self._log.warn(f"{self._endpoint} is gone: `tam groups --redeliver` tries it again.")
        elif asked := [each.retry_after for each in failures if each.status in _OVERLOADED]:
            self._consumer.pause(max(back_off(self._pauses, _MAX_GROUP_PAUSE_SECONDS), *asked))
            self._pauses += not self._consumer.paused  # attempts that failed together count once
            self._allowed = 1

    def _put_off(self, entry: StoredEntry, failure: Failure) -> None:
        fault = f"posting to {self._endpoint} failed: {failure.cause}"
        left = self._give_up_after - entry.failing_seconds
        if left > 0 and failure.status != _GONE:
            # The group's pause covers an overload, and an operator can end that one.
            asked = 0 if failure.status in _OVERLOADED else failure.retry_after
            pause = max(back_off(entry.failures, _MAX_ENTRY_PAUSE_SECONDS), asked)
            self._consumer.postpone(entry, min(pause, left), fault)
            self._log.warn(f"{fault}. Still trying.")
        else:
            self._consumer.park(entry, fault)
            log.warning("parked entry %s of %r: %s", entry.entry_id, entry.fields["id"], fault)


def back_off(earlier_failures: int, at_most: float) -> float:
    """Returns the pause after a failure. Jitter spreads out the entries that failed together."""
    doubled = _FIRST_PAUSE_SECONDS * 2.0 ** min(earlier_failures, 20)
    return min(doubled, at_most) * random.uniform(0.75, 1)
