"""A pool process, as its parent sees it."""

import contextlib
import os
import signal
from typing import Any

from tam_workers.shared_status import Activity, SharedStatus


class Child:
    def __init__(self, process: Any) -> None:
        self.desk = SharedStatus()
        self._process = process  # billiard's
        self._killed_at: Activity | None = None
        self._offence: str | None = None

    @property
    def started(self) -> bool:
        return self._process.pid is not None

    @property
    def dead(self) -> bool:
        return self._process.exitcode is not None

    @property
    def killed(self) -> bool:
        return self._killed_at is not None

    def kill(self, activity: Activity, offence: str | None = None) -> None:
        """End the process. With an offence, the round of that activity is to blame."""
        if not self.killed and not self.dead:
            self._killed_at, self._offence = activity, offence
            with contextlib.suppress(ProcessLookupError):
                os.kill(self._process.pid, signal.SIGKILL)

    def cause_of_death(self, *, stopping: bool) -> str | None:
        """What to blame its round for, or None if the round had no part in it."""
        if self.killed:  # it may have moved on to another round just before the signal
            return self._offence if self._killed_at == self.desk.activity else None
        status = self._process.exitcode
        if stopping or status is None or status == -signal.SIGTERM:
            return None
        if status >= 0:
            return f"its process exited with status {status}"
        hint = ", perhaps for want of memory" if status == -signal.SIGKILL else ""
        return f"its process died of signal {-status} ({signal.strsignal(-status)}){hint}"
