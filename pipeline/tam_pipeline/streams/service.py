"""The streams, and the groups that consume them."""

import math
import time
from collections.abc import Generator, Iterator, Sequence
from functools import partial
from operator import attrgetter

from tam_pipeline.deadlines import deadline_in
from tam_pipeline.errors import InvalidInput
from tam_pipeline.ledger.notifier import ANY, Notifier
from tam_pipeline.ledger.wait_loop import InThread, await_for
from tam_pipeline.paging import Page, decode_cursor, every, page_of
from tam_pipeline.streams.records import (
    ARCHIVE_GROUP,
    MAX_TAKEOVER_SECONDS,
    STREAMS,
    TAKEOVER_SECONDS,
    Group,
    ParkedEntry,
    Start,
    StoredEntry,
)
from tam_pipeline.streams.store.consumer import MAX_READ_ENTRIES, Consumer
from tam_pipeline.streams.store.groups import ConsumerGroup, Stream, check_group_name, no_group

__all__ = ["Consumer", "StreamService"]

_FIRST_READ_ENTRIES = 50
_READ_AHEAD_SECONDS = 1.0  # of a member's work, so that a slow one leaves the rest to others
_IDLE_SECONDS = 1.0
_PAGE_ENTRIES = 500


class StreamService:
    """Delivers each entry to one member of each group, at least once."""

    def __init__(self, stream: Stream, notifier: Notifier) -> None:
        self._stream = stream
        self._notifier = notifier

    def consumer(
        self,
        group: str,
        *,
        stream: str = "results",
        start: Start = "start",
        takeover: float = TAKEOVER_SECONDS,
        results: bool = True,
        reserved: bool = False,
        shared: bool = False,
        receiver: str = "",
    ) -> Consumer:
        """Returns a member of a group. `reserved` allows the archive's group and every stream."""
        if start not in ("start", "now"):
            raise InvalidInput(f"a new group cannot begin at {start!r}: use 'start' or 'now'")
        if not 0 < takeover <= MAX_TAKEOVER_SECONDS:
            raise InvalidInput(f"takeover is {takeover}: use seconds above 0, up to a day")
        found = self._stream.group(group, stream) if reserved else self._group(group, stream)
        return Consumer(
            found, start=start, takeover=takeover, results=results, shared=shared, receiver=receiver
        )

    def consume(
        self, group: str, *, stream: str, count: int | None, start: Start, takeover: float
    ) -> Generator[StoredEntry | None, None, None]:
        """Yields entries, and None after each idle second, so that no step blocks for long.

        Asking for the next acknowledges the last. Close the generator to give up the rest.
        """
        consumer = self.consumer(group, stream=stream, start=start, takeover=takeover)
        wanted, ahead = math.inf if count is None else count, float(_FIRST_READ_ENTRIES)
        try:
            while wanted > 0:
                if not (entries := consumer.read(math.ceil(min(ahead, wanted)), _IDLE_SECONDS)):
                    yield None
                    continue
                began = time.perf_counter()
                for entry in filter(consumer.still_holds, entries):
                    yield entry
                    consumer.acknowledge([entry])
                    wanted -= 1
                pace = len(entries) / (time.perf_counter() - began)
                ahead = min(pace * _READ_AHEAD_SECONDS, MAX_READ_ENTRIES)
        finally:
            consumer.leave()

    async def await_entries(
        self, consumer: Consumer, limit: int, seconds: float, in_thread: InThread
    ) -> list[StoredEntry]:
        """`read` for asyncio. `in_thread` runs each call to Redis; the wait takes no thread."""
        deadline = deadline_in(seconds)

        def look() -> list[StoredEntry] | float:
            entries, left = consumer.read_now(limit), deadline - time.monotonic()
            return entries if entries or left <= 0 else min(left, _IDLE_SECONDS)

        return await await_for(self._notifier, ANY, look, deadline, in_thread)

    def acknowledge(self, group: str, stream: str, entry_ids: Sequence[str]) -> int:
        """Returns how many of them had not been acknowledged before."""
        return self._group(group, stream).acknowledge(entry_ids)

    def park(self, group: str, stream: str, entry_id: str, reason: str) -> None:
        self._group(group, stream).park(entry_id, reason)

    def groups(self, stream: str | None = None) -> list[Group]:
        if stream is not None:
            _check_stream(stream)
        return [each for each in self._stream.groups() if stream in (None, each.stream)]

    def group_page(self, limit: int, after: str | None) -> Page[Group]:
        place = attrgetter("name", "stream")
        start = () if after is None else decode_cursor(after, str, str)
        later = [group for group in self.groups() if place(group) > start]
        return page_of(sorted(later, key=place), limit, place)

    def parked(self, group: str, stream: str | None = None) -> Iterator[ParkedEntry]:
        for found in self._named(group, stream):
            yield from every(partial(found.parked, _PAGE_ENTRIES))

    def parked_page(
        self, group: str, stream: str, limit: int, after: str | None
    ) -> Page[ParkedEntry]:
        (found,) = self._named(group, stream)
        return found.parked(limit, after)

    def redeliver(self, group: str, stream: str | None = None, entry_id: str | None = None) -> int:
        """Sends a group one of its parked entries again, or all, and ends its senders' pause."""
        found = self._named(group, stream, entry_id)
        return sum(each.unpark("redeliver", entry_id) for each in found)

    def discard(self, group: str, stream: str | None = None, entry_id: str | None = None) -> int:
        """Deletes one of a group's parked entries, or all. Returns how many."""
        found = self._named(group, stream, entry_id)
        return sum(each.unpark("discard", entry_id) for each in found)

    def delete_group(self, group: str, stream: str | None = None) -> None:
        for found in self._named(group, stream):
            found.delete()

    def _group(self, name: str, stream: str) -> ConsumerGroup:
        check_group_name(name)
        _check_stream(stream)
        if name == ARCHIVE_GROUP:
            raise InvalidInput(f"the group {name!r} belongs to `tam archive`: use another name")
        return self._stream.group(name, stream)

    def _named(
        self, name: str, stream: str | None, entry_id: str | None = None
    ) -> list[ConsumerGroup]:
        """Returns the groups of this name, on one stream or all."""
        if not (groups := [each for each in self.groups(stream) if each.name == name]):
            raise no_group(name)
        if entry_id is not None and len(groups) > 1:  # since two streams can have the same id
            raise InvalidInput(f"the group {name!r} reads several streams: name the entry's stream")
        return [self._stream.group(name, each.stream) for each in groups]


def _check_stream(stream: str) -> None:
    if stream not in STREAMS:
        raise InvalidInput(f"there is no stream {stream!r}: use 'results' or 'assignments'")
