"""A thread of a Celery worker that repeats one step.

It runs beside Celery's event loop, because that loop stands still while it reconnects or stops.
"""

import threading
from collections.abc import Callable

from tam_pipeline.errors import Unavailable
from tam_pipeline.timing import scaled
from tam_workers.logs import log

_TICK_SECONDS = scaled(0.25)
_MAX_PAUSE_SECONDS = scaled(1.0)  # well within a lease, so a holder renews before others reap


class Periodic(threading.Thread):
    """Calls `step` at each tick, and again at once when it returns true.

    It backs off while Redis is unavailable, and leaves it to the step to log that.
    """

    def __init__(self, name: str, step: Callable[[], object]) -> None:
        super().__init__(name=name, daemon=True)
        self._step = step
        self._stopping = threading.Event()

    def run(self) -> None:
        pause = 0.0
        while not self._stopping.wait(pause):
            try:
                pause = 0.0 if self._step() else _TICK_SECONDS
            except Unavailable:
                pause = min(pause + _TICK_SECONDS, _MAX_PAUSE_SECONDS)
            except Exception:  # nothing would restart this thread
                log.exception("%s met a fault", self.name)
                pause = _MAX_PAUSE_SECONDS

    def stop(self) -> None:
        self._stopping.set()
        self.join()
