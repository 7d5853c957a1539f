"""Telling someone who waits for a result that nothing is there to produce it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tam_pipeline.cli.output.writers import warn
from tam_pipeline.errors import Unavailable
from tam_pipeline.service import Service
from tam_pipeline.timing import scaled

_LOOK_SECONDS = scaled(3.0)
_STOPPAGES = ("no_celery_worker", "writes_refused")


@contextmanager
def warning_if_no_celery_worker(service: Service) -> Iterator[None]:
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(_LOOK_SECONDS):
            with suppress(Unavailable):  # the wait itself reports an outage
                for warning in service.health().warnings:
                    if warning.code in _STOPPAGES and not ended.is_set():
                        warn(f"{warning.message}. Still waiting.")
                        return

    threading.Thread(target=watch, name="tam-worker-warning", daemon=True).start()
    try:
        yield
    finally:
        ended.set()
