"""Telling someone who waits for a result that nothing is there to produce it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tam_pipeline.cli.output.writers import warn
from tam_pipeline.errors import Unavailable
from tam_pipeline.ledger import Ledger

_LOOK_SECONDS = 3.0


@contextmanager
def warning_if_no_celery_worker(ledger: Ledger) -> Iterator[None]:
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(_LOOK_SECONDS):
            # An outage is reported by the wait itself; the others come of closing the ledger.
            with suppress(Unavailable, ValueError, AttributeError):
                for concern in ledger.monitor.health().warnings:
                    if concern.code == "no_celery_worker" and not ended.is_set():
                        warn(f"{concern.message}. Still waiting.")
                        return

    threading.Thread(target=watch, name="tam-vigil", daemon=True).start()
    try:
        yield
    finally:
        ended.set()
