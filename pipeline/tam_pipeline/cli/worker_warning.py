"""Telling someone who waits for a result that nothing is there to produce it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tam_pipeline.cli.output.writers import warn
from tam_pipeline.errors import Unavailable
from tam_pipeline.service import Service

_LOOK_SECONDS = 3.0


@contextmanager
def warning_if_no_celery_worker(service: Service) -> Iterator[None]:
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(_LOOK_SECONDS):
            # An outage is reported by the wait itself; the others come of closing the service.
            with suppress(Unavailable, ValueError, AttributeError):
                for warning in service.health().warnings:
                    if warning.code == "no_celery_worker" and not ended.is_set():
                        warn(f"{warning.message}. Still waiting.")
                        return

    threading.Thread(target=watch, name="tam-worker-warning", daemon=True).start()
    try:
        yield
    finally:
        ended.set()
