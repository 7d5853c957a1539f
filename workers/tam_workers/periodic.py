"""A thread in a Celery worker's parent that repeats one step.

It runs beside Celery's event loop, because that loop stands still while it reconnects or stops.
"""

import threading
from collections.abc import Callable

from tam_workers.logs import log

_TICK_SECONDS = 0.25


class Periodic(threading.Thread):
    """Calls `step` at each tick, and again at once when it returns true."""

    def __init__(self, name: str, step: Callable[[], object]) -> None:
        super().__init__(name=name, daemon=True)
        self._step = step
        self._stopping = threading.Event()

    def run(self) -> None:
        pause = 0.0
        while not self._stopping.wait(pause):
            pause = _TICK_SECONDS
            try:
                if self._step():
                    pause = 0.0
            except Exception:  # nothing would restart this thread
                log.exception("%s met a fault", self.name)

    def stop(self) -> None:
        self._stopping.set()
        self.join()
