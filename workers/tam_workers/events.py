"""Telling the log and Flower what became of each round.

Flower would show one row for a wake-up, however many rounds it led to. So each round gets task
events of its own, under its run as the uuid and its mechanism as the name.
"""

import os
import time
from collections.abc import Sequence
from typing import Any

import msgspec
from celery.events.event import get_exchange

from tam_pipeline.rounds.store.leases import Abandoned, Claim, Solved
from tam_workers.logs import log, log_rounds

Event = dict[str, Any]

_PAUSE_SECONDS = 2.0  # after a failure to send, so that an outage does not hold up the work


class EventPublisher:
    """Writes log lines and sends events. Only one thread may send."""

    def __init__(self, app: Any, hostname: str) -> None:
        self.hostname = hostname
        self._app = app
        self._common = {"hostname": hostname, "pid": os.getpid()}
        self._producer: Any = None
        self._silent_until = 0.0

    def started(self, claim: Claim) -> None:
        log_rounds("started", [(claim.id, f"{claim.mechanism}, attempt {claim.attempt}")])
        self._send(self._start_of(claim, time.time(), size=""))

    def done(self, batch: Sequence[Solved]) -> None:
        now = time.time()
        events, lines = [], []
        for claim, solution, seconds, tasks, workers in batch:
            size = f"{tasks} tasks, {workers} workers"
            outcome = f"total value {solution.total_value}, {solution.assigned} assigned"
            events += self._start_of(claim, now - seconds, size)
            events.append(self._event("succeeded", claim.run, now, result=outcome, runtime=seconds))
            lines.append((claim.id, f"{claim.mechanism}, {size}, {outcome}, {seconds:.6f} s"))
        log_rounds("done", lines)
        self._send(events)

    def abandoned(self, endings: Sequence[Abandoned]) -> None:
        now = time.time()
        events = []
        for round_id, run, mechanism, state, cause in endings:
            log_rounds(state, [(round_id, cause)], serious=state == "failed")
            kind = "failed" if state == "failed" else "revoked"
            events.append(self._event("received", run, now, name=mechanism, args=round_id))
            events.append(self._event("started", run, now))
            events.append(self._event(kind, run, now, exception=cause))
        self._send(events)

    def requeued(self, round_ids: Sequence[str], cause: str) -> None:
        log_rounds("requeued", [(round_id, cause) for round_id in round_ids], serious=True)

    def released(self, round_ids: Sequence[str]) -> None:
        log_rounds("handed back", [(round_id, "no attempt spent") for round_id in round_ids])

    def _start_of(self, claim: Claim, started: float, size: str) -> list[Event]:
        received = self._event(
            "received",
            claim.run,
            claim.queued_at,
            name=claim.mechanism,
            args=claim.id,
            kwargs=size,
            retries=claim.attempt - 1,
        )
        return [received, self._event("started", claim.run, started)]

    def _event(self, kind: str, run: str, timestamp: float, **fields: Any) -> Event:
        return {
            "type": f"task-{kind}",
            "uuid": run,
            "timestamp": timestamp,
            **self._common,
            **fields,
        }

    def _send(self, events: list[Event]) -> None:
        """One message for them all. Flower is only a view, so what cannot be sent is dropped."""
        if not events or time.monotonic() < self._silent_until:
            return
        for _ in range(2):  # the first connection may date from before a restart of Redis
            try:
                self._publish(msgspec.json.encode(events))
            except Exception as error:
                log.debug("could not send events: %r", error)
                self._disconnect()
            else:
                return
        self._silent_until = time.monotonic() + _PAUSE_SECONDS

    def _publish(self, body: bytes) -> None:
        if self._producer is None:
            connection = self._app.connection_for_write()
            exchange = get_exchange(connection, name=self._app.conf.event_exchange)
            self._producer = connection.Producer(connection.channel(), exchange=exchange)
        self._producer.publish(
            body,
            routing_key="task.multi",
            content_type="application/json",
            content_encoding="utf-8",
            delivery_mode=1,
        )

    def _disconnect(self) -> None:
        producer, self._producer = self._producer, None
        if producer is not None:
            producer.connection.collect(socket_timeout=1)
