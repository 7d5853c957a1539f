"""Celery's consumer, made to connect as soon as Redis is fit for use, and no sooner."""

import time
from contextlib import suppress
from typing import Any

from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from redis.exceptions import ResponseError

from tam_pipeline.timing import scaled

_PAUSE_SECONDS = scaled(0.25)


class PromptConsumer(Consumer):  # type: ignore[misc]
    """Skips the steps and the pauses that delay a connection."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        # Celery workers have nothing to tell each other, and mingling costs a second at each start.
        super().__init__(*args, **kwargs | {"without_mingle": True, "without_gossip": True})

    def ensure_connected(self, conn: Any) -> Any:
        """Celery's own pauses grow to half a minute, and have no setting. The monitor logs why."""
        while True:
            maybe_shutdown()
            if not self.pool.monitor.in_outage:  # a server that refuses writes still connects
                with suppress(*conn.connection_errors, *conn.channel_errors):
                    conn.connect()
                    self.first_connection_attempt = False
                    return conn
            time.sleep(_PAUSE_SECONDS)

    def on_connection_error_after_connected(self, exc: Exception) -> None:
        super().on_connection_error_after_connected(exc)
        # The monitor gets time to meet the same fault. A refusal would only come again.
        time.sleep(1 if isinstance(exc, ResponseError) else _PAUSE_SECONDS)
