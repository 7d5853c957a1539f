"""Celery's consumer, made to start and reconnect at once."""

import time
from typing import Any

from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown

_PAUSE_SECONDS = 0.1


class PromptConsumer(Consumer):  # type: ignore[misc]
    """Skips the steps and the pauses that delay a connection."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        # Celery workers have nothing to tell each other, and mingling costs a second at each start.
        super().__init__(*args, **kwargs | {"without_mingle": True, "without_gossip": True})

    def ensure_connected(self, conn: Any) -> Any:
        """Celery's own pauses grow to half a minute, and have no setting. The monitor logs why."""
        while True:
            maybe_shutdown()
            try:
                conn.connect()
            except conn.connection_errors + conn.channel_errors:
                time.sleep(_PAUSE_SECONDS)
            else:
                self.first_connection_attempt = False
                return conn
