"""Renews a Celery worker's leases, enforces the time limit, and ends the leases of dead children.

It runs in the parent, because a child may be unable to run anything at all.
"""

import contextlib
import math
import os
import time

from celery.worker import state as celery_state

from tam_pipeline.errors import Unavailable
from tam_pipeline.rounds.store.leases import LEASE_SECONDS, MAX_ATTEMPTS
from tam_pipeline.settings import Settings
from tam_pipeline.stores import Ledger
from tam_pipeline.timing import scaled
from tam_workers.child import Child
from tam_workers.events import EventPublisher
from tam_workers.executor import BATCH_SECONDS
from tam_workers.logs import log
from tam_workers.periodic import Periodic

_GAP_SECONDS = LEASE_SECONDS / 2  # between two renewals, past which it counts as an outage
_SLOW_SECONDS = 2 * BATCH_SECONDS  # by then the child has decided to start no other of its batch
_STUCK_SECONDS = 300.0  # in one exchange with Redis
_GRACE_SECONDS = scaled(5.0)  # to finish after SIGTERM; Docker kills at 10
_TIME_LIMIT_ATTEMPTS = 2  # a second chance on a less busy machine; a third would be waste


class LeaseMonitor:
    """Has a thread and a connection of its own, so that no other work can delay a renewal."""

    def __init__(self, settings: Settings, events: EventPublisher) -> None:
        self._settings = settings
        self._leases = Ledger(settings, timeout=1, retry_seconds=0).rounds.leases
        self._events = events
        self._name = f"{events.hostname}#{os.getpid()}"  # two on one host may share a name
        self._children: list[Child] = []
        self._thread = Periodic("tam-lease-monitor", self._tick)
        self._grace_ends = math.inf
        self._contact_since = self._last_contact = -math.inf
        self._outage: type[Unavailable] | None = None
        self._ticked_at = math.inf

    @property
    def in_outage(self) -> bool:
        """Whether its last renewal failed. The other threads then leave Redis alone."""
        return self._outage is not None

    @property
    def steady(self) -> bool:
        """Whether Redis has taken its renewals, without a gap, for the last lease's time."""
        now = time.monotonic()
        return self._contact_since + LEASE_SECONDS <= now <= self._last_contact + _GAP_SECONDS

    def adopt(self, child: Child) -> None:
        self._children.append(child)

    def start(self) -> None:
        self._thread.start()

    def wind_down(self) -> None:
        """Lets each child finish its batch, if it can within the grace."""
        self._grace_ends = min(self._grace_ends, time.monotonic() + _GRACE_SECONDS)
        for child in list(self._children):
            child.status.ask_to_stop()

    def stop(self) -> None:
        """Releases whatever is still held."""
        self.wind_down()
        self._thread.stop()
        with contextlib.suppress(Unavailable):  # then the leases expire
            for child in list(self._children):
                self._settle(child)
            self._leases.leave(self._name)

    def _tick(self) -> None:
        self._discount_stall()
        self._enforce_limits()
        try:
            self._renew()
            self._settle_dead_children()
        except Unavailable as outage:
            if type(outage) is not self._outage:
                log.warning("%s. Still trying.", outage, extra={"event": "outage"})
            self._outage, self._last_contact = type(outage), -math.inf
            raise

    def _discount_stall(self) -> None:
        """Time for which this whole Celery worker stood still does not count against a round."""
        now = time.monotonic()
        if (gap := now - self._ticked_at) > LEASE_SECONDS:
            for child in list(self._children):
                child.discount(gap)
        self._ticked_at = now

    def _enforce_limits(self) -> None:
        if celery_state.should_stop is not None or self._grace_ends < math.inf:
            self.wind_down()
        now, limit = time.monotonic(), self._settings.time_limit
        for child in list(self._children):
            activity = child.status.activity
            seconds = child.seconds_at(activity)
            if activity.round_id and seconds > limit:
                allowed = f"{limit / 60:g} min" if limit % 60 == 0 else f"{limit:g} s"
                child.kill(activity, f"it passed the time limit of {allowed} (TAM_TIME_LIMIT)")
            elif activity.token and now > self._grace_ends:
                child.kill(activity)
            elif activity.token and not activity.round_id and seconds > _STUCK_SECONDS:
                alone = self.steady and now > self._contact_since + _STUCK_SECONDS
                child.kill(activity, "Redis kept dropping its input or result" if alone else None)

    def _renew(self) -> None:
        children = [child for child in self._children if child.started]
        holding = {
            child: activity for child in children if (activity := child.status.activity).token
        }
        solving = {activity.token: activity.round_id for activity in holding.values()}
        lost = self._leases.renew(self._name, max(1, len(children)), solving)

        now = time.monotonic()
        if now > self._last_contact + _GAP_SECONDS:
            self._contact_since = now
        self._last_contact = now
        if self._outage:
            log.warning("Redis answers again", extra={"event": "recovery"})
            self._outage = None

        for child, activity in holding.items():
            if not activity.round_id or now < activity.since + _SLOW_SECONDS:
                continue
            if activity != child.status.activity:
                continue
            if activity.token in lost:  # cancelled, or someone else's by now
                child.kill(activity)
            else:  # the rest of its batch need not wait for it
                others = self._leases.release(activity.token, keep=activity.round_id)
                self._events.released(others)

    def _settle_dead_children(self) -> None:
        for child in list(self._children):
            if child.dead:
                self._settle(child)
                self._children.remove(child)

    def _settle(self, child: Child) -> None:
        """Ends the lease of a child that will do no more."""
        token, round_id, _ = child.status.activity
        if not token:
            return
        cause = child.cause_of_death(stopping=self._grace_ends < math.inf)
        if cause is None:
            self._events.released(self._leases.release(token))
        else:
            attempts = _TIME_LIMIT_ATTEMPTS if child.killed else MAX_ATTEMPTS
            self._events.requeued(
                self._leases.fail_attempt(token, round_id, cause, attempts), cause
            )
