"""The Celery app that solves rounds: `celery -A tam_workers worker`.

The ledger holds the truth, and a Celery message is only a wake-up. A child process that gets one
runs an `Executor`: it claims, solves and commits until no round waits. Its parent runs the
`LeaseMonitor`, which renews its leases, and `Maintenance`, which reaps leases and expires rounds.
"""

from tam_workers.celery_app import app

__all__ = ["app"]
