"""A child process, as its parent sees it."""

import contextlib
import os
import signal
import time
from typing import Any

from tam_workers.shared_status import Activity, SharedStatus


class Child:
    """Reads the status of a process, kills it, and explains its death."""

    def __init__(self, process: Any) -> None:
        self.status = SharedStatus()
        self._process = process  # billiard's
        self._killed_at: Activity | None = None
        self._cause: str | None = None
        self._discounts: dict[Activity, float] = {}  # for its latest activity only

    @property
    def started(self) -> bool:
        return self._process.pid is not None

    @property
    def dead(self) -> bool:
        return self._process.exitcode is not None

    @property
    def killed(self) -> bool:
        return self._killed_at is not None

    def seconds_at(self, activity: Activity) -> float:
        return time.monotonic() - activity.since - self._discounts.get(activity, 0)

    def discount(self, seconds: float) -> None:
        activity = self.status.activity
        self._discounts = {activity: self._discounts.get(activity, 0) + seconds}

    def kill(self, activity: Activity, cause: str | None = None) -> None:
        """Ends the process. With a cause, the round of that activity spends an attempt."""
        if not self.killed and not self.dead:
            self._killed_at, self._cause = activity, cause
            with contextlib.suppress(ProcessLookupError):
                os.kill(self._process.pid, signal.SIGKILL)

    def cause_of_death(self, *, stopping: bool) -> str | None:
        """Returns why its round's attempt failed, or None if the round had no part in it."""
        if self.killed:  # it may have moved on to another round just before the signal
            return self._cause if self._killed_at == self.status.activity else None
        status = self._process.exitcode
        if stopping or status is None or -status in (signal.SIGTERM, signal.SIGHUP):
            return None
        if status >= 0:
            return f"its process exited with status {status}"
        hint = ", perhaps for want of memory" if status == -signal.SIGKILL else ""
        return f"its process died of signal {-status} ({signal.strsignal(-status)}){hint}"
