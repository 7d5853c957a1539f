"""Hearing of new offers alone, so that a pool's other steps wake nobody who waits for work.

A worker who completes an item and waits for the next needs no look in Redis, as a rule. The first
would find nothing, and the announcement holds what the second would find.
"""

import math
import time
from typing import NamedTuple, TypeVar

import msgspec

from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.notifier import Notifier
from tam_pipeline.pools.records import Assignment
from tam_pipeline.pools.store.records import assignment_from

T = TypeVar("T")

_MOST_TOPICS = 10_000
_TRUSTED_SECONDS = 0.05

# As announcements.lua writes them.
_ANNOUNCEMENT = msgspec.msgpack.Decoder(tuple[int, int, dict[str, msgspec.Raw]])
_OFFERS = msgspec.msgpack.Decoder(list[list[str]])


class _Heard(NamedTuple):
    at: float  # in seconds on Redis's clock
    offers: bytes | None  # kept only for a topic that is awaited


class _Idle(NamedTuple):
    at: float  # in seconds on Redis's clock
    trusted_until: float  # on ours


class OfferNotifier(Notifier):
    def __init__(self, connection: Connection) -> None:
        super().__init__(connection, "offered")
        self._heard: dict[bytes, _Heard] = {}
        self._idle: dict[bytes, _Idle] = {}
        self._clock_offset = math.inf, 0.0  # the most that Redis's clock is ahead, and until when

    def note_idle(self, topic: str, microseconds: int, asked_at: float) -> None:
        """Takes Redis's word that a worker held nothing at a time, and when it was asked."""
        idle = _Idle(microseconds / 1e6, asked_at + _TRUSTED_SECONDS)
        _remember(self._idle, topic.encode(), idle)
        if idle.at - asked_at <= self._offset():
            self._clock_offset = idle.at - asked_at, idle.trusted_until

    def seconds_before_look(self, topic: str) -> float:
        """Returns how long a look can be put off, once. If it is wrong, an answer is just late."""
        idle, heard = self._idle.pop(topic.encode(), None), self._heard.get(topic.encode())
        if not idle or (heard and heard.at >= idle.at):
            return 0.0
        return max(0.0, idle.trusted_until - time.monotonic())

    def latest_time(self, topic: str) -> float:
        """Returns a time that Redis's clock has not passed. It is infinite if that is unknown."""
        heard = self._heard.get(topic.encode())  # in case that clock has been set back
        return max(self._offset() + time.monotonic(), heard.at if heard else 0.0)

    def offers_since(self, topic: str, since: float) -> list[Assignment]:
        """Returns what a look at a worker's offers would have found after that time, or nothing."""
        heard = self._heard.get(topic.encode())
        if not heard or not heard.offers or heard.at <= since:
            return []
        if self._connection.address.sentinels:  # only a look confirms that the replicas have them
            return []
        return list(map(assignment_from, _OFFERS.decode(heard.offers)))

    def _offset(self) -> float:
        offset, trusted_until = self._clock_offset
        return offset if time.monotonic() < trusted_until else math.inf

    def _hear(self, announcement: bytes) -> None:
        try:
            microseconds, database, by_topic = _ANNOUNCEMENT.decode(announcement)
        except msgspec.DecodeError:  # another database may have a deployment of another version
            return
        is_ours = database == self._connection.address.db
        names = [topic.encode() for topic in by_topic]
        for name, offers in zip(names, by_topic.values(), strict=True):
            kept = bytes(offers) if is_ours and name in self._waiters else None
            _remember(self._heard, name, _Heard(microseconds / 1e6, kept))
        self._wake(names)

    def _wake(self, names: list[bytes] | None) -> None:
        if names is None:
            self._idle.clear()
        super()._wake(names)


def _remember(notes: dict[bytes, T], name: bytes, note: T) -> None:
    if len(notes) >= _MOST_TOPICS:
        notes.clear()
    notes[name] = note
