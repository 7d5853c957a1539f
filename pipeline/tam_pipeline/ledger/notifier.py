"""Hearing of rounds' endings and pools' changes, with one connection and one thread for all."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from tam_pipeline.errors import Unavailable
from tam_pipeline.ledger.connection import Connection
from tam_pipeline.timing import scaled

POOL_TOPIC = b"@"  # begins "@<pool>" and "@<pool>/<worker>", which no round's id can

_QUIET_SECONDS = scaled(2.0)  # before the connection is pinged, and again before it is given up
_CHECK_SECONDS = scaled(1.5)  # between two looks at the rounds that are awaited
_LINGER_SECONDS = 30.0  # that the thread stays with nobody waiting
_PAUSE_SECONDS = scaled(0.5)
_UNFINISHED = (b"open", b"queued", b"running")

ANY = "*"  # a name that every announcement wakes


class Notifier:
    """Wakes waiters so that they look again. It wakes them all if it may have missed a change."""

    def __init__(self, connection: Connection, channel: str = "ended") -> None:
        self._connection = connection
        self._channel = connection.key(channel)
        self.outage: tuple[float, str] | None = None  # when a waiter last met one, and its message
        self._lock = threading.Lock()
        self._waiters: dict[bytes, list[Callable[[], object]]] = {}
        self._thread: threading.Thread | None = None
        self._wanted_at = 0.0
        self._closed = threading.Event()

    @contextlib.contextmanager
    def watch(self, round_id: str, wake: Callable[[], object]) -> Iterator[None]:
        """Have `wake` called, from another thread, when the round may have ended."""
        name = str(round_id).encode(errors="replace")
        with self._lock:
            self._waiters.setdefault(name, []).append(wake)
        try:
            yield
        finally:
            with self._lock:
                self._waiters[name].remove(wake)
                if not self._waiters[name]:
                    del self._waiters[name]

    def listen(self) -> None:
        """Start listening, if need be. A result that is already there needs no thread."""
        with self._lock:
            self._wanted_at = time.monotonic()
            if self._thread is None or not self._thread.is_alive():  # none survives a fork
                self._closed = threading.Event()
                self._thread = threading.Thread(
                    target=self._run, args=(self._closed,), name="tam-notifier", daemon=True
                )
                self._thread.start()

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            self._thread = None

    def wake_all(self) -> None:
        self._wake(None)

    def _run(self, closed: threading.Event) -> None:
        while self._still_wanted(closed):
            try:
                self._connection.call(lambda redis: self._relay(redis, closed))
            except Unavailable:  # Redis 8 takes no subscriber when full, so waiters have to look
                closed.wait(_PAUSE_SECONDS)
                self.wake_all()

    def _relay(self, redis: Any, closed: threading.Event) -> None:
        if closed.is_set():
            return
        with redis.pubsub() as subscription:
            subscription.subscribe(self._channel)
            answer_due, checked_at = True, time.monotonic()
            while self._still_wanted(closed):
                message = subscription.get_message(timeout=_QUIET_SECONDS)
                if message is None and answer_due:
                    raise TimeoutError("no answer to a ping")
                answer_due = message is None
                if message is None:
                    subscription.ping()
                elif message["type"] == "subscribe":
                    self._wake(None)
                elif message["type"] == "message":
                    self._hear(message["data"])
                if time.monotonic() > checked_at + _CHECK_SECONDS:
                    if self._connection.call(self._wake_the_unannounced) is not redis:
                        return  # there is another primary to listen to
                    checked_at = time.monotonic()

    def _hear(self, announcement: bytes) -> None:
        self._wake([*announcement.split(), ANY.encode()])

    def _wake_the_unannounced(self, redis: Any) -> Any:
        """Nothing announces that a round or a pool is gone. Returns its argument."""
        with self._lock:
            names = list(self._waiters)
        pipeline = redis.pipeline(transaction=False)
        rounds = [name for name in names if not name.startswith(POOL_TOPIC)]
        for name in rounds:
            pipeline.hget(self._connection.key("round", name.decode()), "state")
        *states, pools = pipeline.hkeys(self._connection.key("pools")).execute()
        waiting = {name for name, state in zip(rounds, states, strict=True) if state in _UNFINISHED}
        waiting |= {POOL_TOPIC + pool for pool in pools}
        self._wake([name for name in names if name.partition(b"/")[0] not in waiting])
        return redis

    def _still_wanted(self, closed: threading.Event) -> bool:
        with self._lock:
            idle = not self._waiters and time.monotonic() > self._wanted_at + _LINGER_SECONDS
            if idle and not closed.is_set():
                closed.set()
                self._thread = None
        return not closed.is_set()

    def _wake(self, names: list[bytes] | None) -> None:
        with self._lock:
            for name in self._waiters if names is None else names:
                for wake in self._waiters.get(name, ()):
                    wake()
