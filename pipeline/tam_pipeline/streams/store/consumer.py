"""One member of a consumer group."""

import logging
import math
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from redis.exceptions import ResponseError

from tam_pipeline.deadlines import until
from tam_pipeline.errors import NotFound, Unavailable, Unreachable
from tam_pipeline.ledger import chunks
from tam_pipeline.ledger.values import new_token, read_record
from tam_pipeline.streams.records import Start, StoredEntry
from tam_pipeline.streams.store.groups import ConsumerGroup
from tam_pipeline.timing import scaled

log = logging.getLogger("tam_pipeline")

MAX_READ_ENTRIES = 2000

_READ_BYTES = 2**23
_SHARED_NAME = "http"
_BLOCK_SECONDS = 1.0  # since an entry that falls due or is to be taken over wakes nobody
_ACKNOWLEDGE_SECONDS = 0.05
_OUTAGE_PAUSE_SECONDS = 0.2
_SENDERS_SILENCE_MS = int(scaled(5000))  # a sender reads on, however long its attempts take


class Consumer:
    """Reads entries in batches, and takes over those that other members have held for too long.

    Call it from one thread. It outlasts outages: a word that does not reach Redis is sent later,
    or its entry comes again. A `shared` one stands for readers who keep no state between calls.
    One that delivers to a `receiver` gets no entries while that receiver has asked for a pause.
    """

    def __init__(
        self,
        group: ConsumerGroup,
        *,
        start: Start,
        takeover: float,
        results: bool = True,
        shared: bool = False,
        receiver: str = "",
    ) -> None:
        self._connection = group.connection
        self._group = group
        self._start = start
        self._shared = shared
        self._receiver = receiver
        self._takeover_ms = max(1, int(takeover * 1000))
        # Its name tells describe.lua how long a silence means that it has died.
        silence_ms = _SENDERS_SILENCE_MS if receiver else max(self._takeover_ms, 2000)
        self._name = _SHARED_NAME if shared else f"{new_token()}/{silence_ms}"
        self.paused = False  # as of the last read
        self._inline_bytes = chunks.CHUNK_BYTES if results else 0
        self._joined = False
        self._in_outage = False
        self._last_read = b"0-0"
        self._renewed_at = 0.0
        self._held: set[str] = set()
        self._unsent: set[str] = set()
        self._lock = threading.Lock()  # over `_unsent` and `_timer`
        self._timer: threading.Timer | None = None

    def read(self, limit: int, wait: float = 0) -> list[StoredEntry]:
        """Returns entries that it does not hold yet, or none after `wait` seconds or in an outage.

        Each call also renews its hold on the entries that it has.
        """
        deadline = time.monotonic() + wait
        try:
            with until(deadline if wait else math.inf):
                while not (entries := self.read_now(limit)) and limit:
                    if (left := deadline - time.monotonic()) <= 0:
                        break
                    self._await_entry(min(left, _BLOCK_SECONDS))
        except Unreachable as outage:
            if not self._in_outage:
                log.warning("%s. Still waiting.", outage)
            self._in_outage = True
            time.sleep(min(wait, _OUTAGE_PAUSE_SECONDS))
            return []
        return entries

    def read_now(self, limit: int) -> list[StoredEntry]:
        """Reads in one round trip, unless a result is large. Raises `Unavailable` in an outage."""
        if not self._joined:
            self._group.run("join_group", self._start, self._receiver)
            self._joined = True
        asked_at, handled = time.monotonic(), self._handled()
        member = (self._name, int(self._shared), self._takeover_ms)
        bounds = (min(limit, MAX_READ_ENTRIES), _READ_BYTES, self._inline_bytes)
        lists = (" ".join(handled), " ".join(self._held))
        reply = self._group.run("read", *member, *bounds, *lists, self._receiver)
        self._sent(handled)
        if reply == 1 and not self._in_outage:
            raise NotFound(f"the consumer group {self._group.name!r} was deleted")
        if isinstance(reply, int):  # Redis came back without it
            self._joined = False
            self._held.clear()
            return []
        self._last_read, lost, rows, paused = reply
        self.paused = bool(paused)
        entries = list(self._entries(rows))
        self._held.difference_update(entry_id.decode() for entry_id in lost)
        self._held.update(entry.entry_id for entry in entries)
        self._in_outage, self._renewed_at = False, asked_at
        return entries

    def still_holds(self, entry: StoredEntry) -> bool:
        """Returns whether no other member has taken it over. Renews the hold when that is due."""
        if time.monotonic() > self._renewed_at + self._takeover_ms / 3000:
            self.read(0)
        return entry.entry_id in self._held

    def acknowledge(self, entries: Iterable[StoredEntry]) -> None:
        """Marks entries as handled, in any order. Redis hears within a moment, in one batch."""
        with self._lock:
            for entry in entries:
                self._held.discard(entry.entry_id)
                self._unsent.add(entry.entry_id)
            if self._timer is None:
                # It is no daemon, so a program that ends without `leave` still sends them.
                self._timer = threading.Timer(_ACKNOWLEDGE_SECONDS, self._send_acknowledgements)
                self._timer.daemon = False
                self._timer.start()

    def postpone(self, entry: StoredEntry, seconds: float, error: str = "") -> None:
        """Lets go of an entry that failed, which any member may read again after `seconds`."""
        self._held.discard(entry.entry_id)
        delay = int(seconds * 1e6)
        with suppress(Unreachable):
            self._group.run("postpone", entry.entry_id, delay, entry.failures + 1, error)

    def pause(self, seconds: float) -> None:
        """Pauses every member with the same receiver. A redelivery ends even an infinite pause."""
        length = "inf" if seconds == math.inf else int(seconds * 1e6)
        with suppress(Unreachable):
            self._group.run("pause", self._receiver, length)

    def park(self, entry: StoredEntry, reason: str) -> None:
        """Copies an entry aside, and acknowledges it."""
        self._held.discard(entry.entry_id)
        with suppress(Unreachable, NotFound):  # the latter if another member has handled it
            self._group.park(entry.entry_id, reason)

    def leave(self) -> None:
        """Acknowledges what was handled, and lets the others have the rest at once."""
        handled = self._handled()
        if self._joined:
            # It waits for no outage to end. The entries are then taken over, a little later.
            with suppress(Unavailable), until(time.monotonic()):
                self._group.run("leave_group", self._name, " ".join(handled), " ".join(self._held))
        self._sent(handled)
        self._held.clear()

    def _entries(self, rows: list[Any]) -> Iterator[StoredEntry]:
        stream = self._group.stream
        for entry_id, fields, result, large, failures, failing in rows:
            if large and not (result := chunks.fetch(self._connection, large.decode())):
                continue  # it has just been purged
            record = read_record(fields)
            yield StoredEntry(entry_id.decode(), stream, record, result, failures, failing / 1e6)

    def _await_entry(self, seconds: float) -> None:
        def block(redis: Any) -> None:
            position = {self._connection.key(self._group.stream): self._last_read}
            with suppress(ResponseError):  # the read that follows names any fault
                redis.xread(position, count=1, block=max(1, int(seconds * 1000)))

        if self.paused:  # the entries that wait would wake it at once
            time.sleep(max(seconds, 0))
        else:
            self._connection.call(block)

    def _handled(self) -> list[str]:
        with self._lock:
            return list(self._unsent)

    def _sent(self, handled: list[str]) -> None:
        with self._lock:
            self._unsent.difference_update(handled)

    def _send_acknowledgements(self) -> None:
        with suppress(Unavailable):  # then they go with the next read
            while True:
                with self._lock:
                    if not (handled := list(self._unsent)):
                        self._timer = None
                        return
                self._group.run("acknowledge", " ".join(handled))
                self._sent(handled)
                time.sleep(_ACKNOWLEDGE_SECONDS)
        self._timer = None
