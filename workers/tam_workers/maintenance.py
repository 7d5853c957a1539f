"""Periodic work for the whole deployment. Every Celery worker does it, and any one is enough."""

from collections.abc import Callable
from functools import partial

from tam_pipeline.settings import Settings
from tam_pipeline.stores import Ledger
from tam_workers.events import EventPublisher
from tam_workers.lease_monitor import LeaseMonitor
from tam_workers.periodic import Periodic

Job = Callable[[], bool]  # returns whether more work is ready


class Maintenance:
    """Runs each job in a thread of its own, so that a slow or broken one delays no other."""

    def __init__(self, settings: Settings, monitor: LeaseMonitor, events: EventPublisher) -> None:
        self._ledger = Ledger(settings, timeout=1, retry_seconds=0)
        self._monitor = monitor
        self._events = events
        jobs: dict[str, Job] = {
            "reap": self._reap,
            "expire": partial(self._ledger.rounds.leases.expire, settings.retention),
            "pool-timers": partial(self._ledger.pool_timers.run, settings.retention),
            "pool-sweep": partial(self._ledger.pool_timers.sweep, settings.retention),
        }
        if settings.archive_url:
            jobs["hold"] = self._hold
        self._threads = [
            Periodic(f"tam-{name}", partial(self._run, job)) for name, job in jobs.items()
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        for thread in self._threads:
            thread.stop()

    def _reap(self) -> bool:
        # After an outage every lease looks expired. Live holders get one lease's time to renew.
        requeued, abandoned = self._ledger.rounds.leases.reap(take_over=self._monitor.steady)
        self._events.requeued(requeued, "its lease expired")
        self._events.abandoned(abandoned)
        return False

    def _hold(self) -> bool:
        self._ledger.archiving.hold()  # Redis may have come back empty
        return False

    def _run(self, job: Job) -> bool:
        return not self._monitor.in_outage and job()
