"""The thread in a Celery worker's parent that keeps leases and keeps order.

It runs beside Celery's event loop, not in it, because that loop stands still while it reconnects
or shuts down. And it runs in the parent because a child may be unable to run anything at all.
"""

import contextlib
import math
import os
import threading
import time

from celery.worker import state as celery_state

from tam_pipeline.errors import Unavailable
from tam_pipeline.ledger import Ledger
from tam_pipeline.ledger.leases import LEASE_SECONDS, MAX_ATTEMPTS
from tam_pipeline.settings import Settings
from tam_workers.child import Child
from tam_workers.events import Reporter
from tam_workers.executor import BATCH_SECONDS
from tam_workers.logs import log

_TICK_SECONDS = 0.25
_SLOW_SECONDS = 2 * BATCH_SECONDS  # by then the child has decided to start no other of its batch
_STUCK_SECONDS = 300.0  # in one exchange with Redis
_GRACE_SECONDS = 5.0  # to finish after SIGTERM; Docker kills at 10
_TIME_LIMIT_ATTEMPTS = 2  # a second chance on a less busy machine; a third would be waste


class LeaseMonitor:
    def __init__(self, settings: Settings, reporter: Reporter) -> None:
        self._settings = settings
        self._ledger = Ledger(settings, timeout=1, retry_seconds=0)
        self._leases = self._ledger.leases
        self._reporter = reporter
        self._name = f"{reporter.hostname}#{os.getpid()}"  # two on one host may share a name
        self._children: list[Child] = []
        self._thread = threading.Thread(target=self._run, name="tam-keeper", daemon=True)
        self._stopped = threading.Event()
        self._grace_ends = math.inf
        self._contact_since = self._last_contact = -math.inf
        self._outage = ""

    def adopt(self, child: Child) -> None:
        self._children.append(child)

    def start(self) -> None:
        self._thread.start()

    def wind_down(self) -> None:
        """Let each child finish its batch, if it can within the grace."""
        self._grace_ends = min(self._grace_ends, time.monotonic() + _GRACE_SECONDS)
        for child in list(self._children):
            child.desk.ask_to_stop()

    def stop(self) -> None:
        """Hand back whatever is still held."""
        self.wind_down()
        self._stopped.set()
        self._thread.join()
        with contextlib.suppress(Unavailable):  # then the leases expire
            for child in list(self._children):
                self._settle(child)
            self._leases.leave(self._name)

    def _run(self) -> None:
        pause = 0.0
        while not self._stopped.wait(pause):
            pause = _TICK_SECONDS
            try:
                self._enforce_limits()
                self._renew()
                self._tend_children()
                self._reap()
                if self._leases.expire(self._settings.retention):
                    pause = 0.0
            except Unavailable as outage:
                if not self._outage:
                    log.warning("%s. Still trying.", outage, extra={"event": "outage"})
                self._outage, self._last_contact = str(outage), -math.inf
            except Exception:  # without this thread, every lease would expire
                log.exception("the keeper met a fault")

    def _enforce_limits(self) -> None:
        if celery_state.should_stop is not None or self._grace_ends < math.inf:
            self.wind_down()
        now, limit = time.monotonic(), self._settings.time_limit
        for child in list(self._children):
            activity = child.desk.activity
            stuck = not activity.round_id and now > activity.since + _STUCK_SECONDS
            if activity.round_id and now > activity.since + limit:
                child.kill(activity, f"it passed the time limit of {limit:g} s (TAM_TIME_LIMIT)")
            elif activity.token and (now > self._grace_ends or stuck):
                child.kill(activity)

    def _renew(self) -> None:
        children = [child for child in self._children if child.started]
        holding = {child: activity for child in children if (activity := child.desk.activity).token}
        solving = {activity.token: activity.round_id for activity in holding.values()}
        lost = self._leases.renew(self._name, max(1, len(children)), solving)

        now = time.monotonic()
        if now > self._last_contact + LEASE_SECONDS / 2:
            self._contact_since = now
        self._last_contact = now
        if self._outage:
            log.warning("Redis answers again", extra={"event": "recovery"})
            self._outage = ""

        for child, activity in holding.items():
            if not activity.round_id or now < activity.since + _SLOW_SECONDS:
                continue
            if activity != child.desk.activity:
                continue
            if activity.token in lost:  # cancelled, or someone else's by now
                child.kill(activity)
            else:  # its batch-mates need not wait for it
                mates = self._leases.release(activity.token, keep=activity.round_id)
                self._reporter.handed_back(mates)

    def _tend_children(self) -> None:
        for child in list(self._children):
            if child.dead:
                self._settle(child)
                self._children.remove(child)

    def _settle(self, child: Child) -> None:
        """End the lease of a child that will do no more."""
        token, round_id, _ = child.desk.activity
        if not token:
            return
        cause = child.cause_of_death(stopping=self._grace_ends < math.inf)
        if cause is None:
            self._reporter.handed_back(self._leases.release(token))
        else:
            attempts = _TIME_LIMIT_ATTEMPTS if child.killed else MAX_ATTEMPTS
            self._reporter.requeued(
                self._leases.fail_attempt(token, round_id, cause, attempts), cause
            )

    def _reap(self) -> None:
        # After an outage every lease looks expired. The living get one lease's time to renew.
        take_over = self._last_contact - self._contact_since >= LEASE_SECONDS
        requeued, abandoned = self._leases.reap(take_over=take_over)
        self._reporter.requeued(requeued, "its lease expired")
        self._reporter.abandoned(abandoned)
