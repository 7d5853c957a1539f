"""The streams, and the consumer groups that read them. `lua/lib/groups.lua` has their keys."""

import re
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

from tam_pipeline.errors import InvalidInput, NotFound
from tam_pipeline.ledger.connection import Argument, Connection
from tam_pipeline.ledger.values import moment
from tam_pipeline.streams.records import (
    ARCHIVED_STREAMS,
    ENTRY_ID_PATTERN,
    GROUP_PATTERN,
    Group,
    ParkedEntry,
)
from tam_pipeline.text import quote

_BATCH_ENTRIES = 500
_REASON_CHARACTERS = 500
_POSTPONED = b"postponed"  # as in groups.lua


class Stream:
    """Finds the consumer groups of every stream."""

    def __init__(self, connection: Connection, retention: float) -> None:
        self._connection = connection
        self._retention = retention

    def group(self, name: str, stream: str) -> "ConsumerGroup":
        """Returns a handle on a group, which need not exist yet."""
        return ConsumerGroup(self._connection, stream, name, self._retention)

    def groups(self) -> list[Group]:
        def ask(redis: Any) -> list[Group]:
            return [
                self._describe(redis, stream, info)
                for stream in ARCHIVED_STREAMS
                if redis.exists(key := self._connection.key(stream))
                for info in redis.xinfo_groups(key)
            ]

        return self._connection.call(ask)

    def _describe(self, redis: Any, stream: str, info: dict[str, Any]) -> Group:
        name = info["name"].decode(errors="replace")
        key, copies = self._connection.key(stream), self._connection.key("parked", stream, name)
        pipeline = redis.pipeline(transaction=False)
        pipeline.xrange(key, b"(" + info["last-delivered-id"], count=1).xpending(key, info["name"])
        pipeline.zcount(copies, "inf", "inf").time()
        unread, pending, redelivered, (seconds, microseconds) = pipeline.execute()
        oldest = (pending["min"] or (unread[0][0] if unread else b"")).decode()
        postponed = any(member["name"] == _POSTPONED for member in pending["consumers"])
        return Group(
            name=name,
            consumers=info["consumers"] - postponed,
            lag=info["lag"] if unread else 0,
            pending=info["pending"] + redelivered,
            oldest_unacknowledged=oldest or None,
            oldest_unacknowledged_at=moment(int(oldest.split("-")[0]) * 1000) if oldest else None,
            stream=stream,
            parked=redis.zcount(copies, seconds * 10**6 + microseconds, "(inf"),
        )


class ConsumerGroup:
    """Does to one group of one stream whatever needs no member of it."""

    def __init__(self, connection: Connection, stream: str, name: str, retention: float) -> None:
        self._retention = retention
        self.connection = connection
        self.stream = stream
        self.name = name

    def run(self, script: str, *arguments: Argument) -> Any:
        return self.connection.run(
            f"streams/{script}", self.stream, self.name, *arguments, confirm=True
        )

    def acknowledge(self, entry_ids: Sequence[str]) -> int:
        number: int | None = self.run("acknowledge", " ".join(map(_checked, entry_ids)))
        if number is None:
            raise no_group(self.name)
        return number

    def park(self, entry_id: str, reason: str) -> None:
        text = str(reason)[:_REASON_CHARACTERS].encode(errors="backslashreplace")
        if not self.run("park", _checked(entry_id), text, int(self._retention * 1e6)):
            raise NotFound(
                f"the consumer group {self.name!r} does not hold entry {entry_id}: "
                "park an entry after reading it, and before acknowledging it"
            )

    def parked(self) -> Iterator[ParkedEntry]:
        for skipped in count(0, _BATCH_ENTRIES):
            if not (rows := self.run("list_parked", skipped, _BATCH_ENTRIES)):
                return
            for row in rows:
                entry_id, id_, state, reason, at = map(bytes.decode, row)
                yield ParkedEntry(entry_id, self.stream, id_, state, reason, moment(at))

    def redeliver(self, most: int) -> int:
        """Makes parked entries due. With `most`, it ends though a consumer parks them again."""
        batches = (min(_BATCH_ENTRIES, most - done) for done in range(0, most, _BATCH_ENTRIES))
        return sum(self.run("redeliver", size) for size in batches)

    def delete(self) -> None:
        while self.run("delete_group", _BATCH_ENTRIES):
            pass


def check_group_name(name: str) -> None:
    if not isinstance(name, str) or not re.fullmatch(GROUP_PATTERN, name):
        raise InvalidInput(f"the group is {name!r}: use 1 to 128 of A-Z a-z 0-9 . _ : -")


def no_group(name: str) -> NotFound:
    return NotFound(f"there is no consumer group {name!r}: `tam groups` lists them")


def _checked(entry_id: str) -> str:
    if not re.fullmatch(ENTRY_ID_PATTERN, entry_id):
        raise InvalidInput(f"{quote(entry_id)} is not an entry's id: give its `entry_id`")
    return entry_id
