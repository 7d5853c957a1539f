"""The streams, and the consumer groups that read them. `lua/lib/groups.lua` has their keys."""

import re
from collections.abc import Sequence
from operator import itemgetter
from typing import Any, Literal

from tam_pipeline.errors import InvalidInput, NotFound
from tam_pipeline.ledger.connection import Argument, Connection
from tam_pipeline.ledger.values import moment
from tam_pipeline.paging import Page, decode_cursor, page_of
from tam_pipeline.streams.records import (
    ARCHIVED_STREAMS,
    ENTRY_ID_PATTERN,
    GROUP_PATTERN,
    TAKEOVER_SECONDS,
    Group,
    ParkedEntry,
)
from tam_pipeline.text import quote

_BATCH_ENTRIES = 500
_REASON_CHARACTERS = 500


class Stream:
    """Finds the consumer groups of every stream."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def group(self, name: str, stream: str) -> "ConsumerGroup":
        """Returns a handle on a group, which need not exist yet."""
        return ConsumerGroup(self._connection, stream, name)

    def groups(self) -> list[Group]:
        return [
            _group_of(stream, row)
            for stream in ARCHIVED_STREAMS
            for row in self._connection.run("streams/describe", stream, TAKEOVER_SECONDS * 1000)
        ]


class ConsumerGroup:
    """Does to one group of one stream whatever needs no member of it."""

    def __init__(self, connection: Connection, stream: str, name: str) -> None:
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
        if not self.run("park", _checked(entry_id), text):
            raise NotFound(
                f"the consumer group {self.name!r} does not hold entry {entry_id}: "
                "park an entry after reading it, and before acknowledging it"
            )

    def parked(self, limit: int, after: str | None) -> Page[ParkedEntry]:
        (position,) = (0,) if after is None else decode_cursor(after, int)
        rows = self.run("list_parked", position, limit + 1)
        page = page_of([(int(row[0]), row[1:]) for row in rows], limit, itemgetter(slice(1)))
        return Page([_parked_entry_of(self.stream, row) for _, row in page.items], page.next)

    def unpark(self, action: Literal["redeliver", "discard"], entry_id: str | None) -> int:
        """Takes one entry, or all that are parked now, so it ends though more are being parked."""
        only = "" if entry_id is None else _checked(entry_id)
        total, number, last = 0, _BATCH_ENTRIES, b""
        while number == _BATCH_ENTRIES:
            number, last = self.run("unpark", action, only, _BATCH_ENTRIES, last)
            total += number
        return total

    def delete(self) -> None:
        while self.run("delete_group", _BATCH_ENTRIES):
            pass


def check_group_name(name: str) -> None:
    if not isinstance(name, str) or not re.fullmatch(GROUP_PATTERN, name):
        raise InvalidInput(f"the group is {name!r}: use 1 to 128 of A-Z a-z 0-9 . _ : -")


def no_group(name: str) -> NotFound:
    return NotFound(f"there is no consumer group {name!r}: `tam groups` lists them")


def _group_of(stream: str, row: list[Any]) -> Group:
    name, consumers, lag, pending, oldest, parked, failing, error, pause = row
    return Group(
        name=name.decode(errors="replace"),
        consumers=consumers,
        lag=lag,
        pending=pending,
        oldest_unacknowledged=oldest.decode() or None,
        oldest_unacknowledged_at=moment(int(oldest.split(b"-")[0]) * 1000) if oldest else None,
        stream=stream,
        parked=parked,
        failing=failing,
        last_error=error.decode() or None,
        paused_until=None if pause in (None, b"inf") else moment(float(pause)),
        stopped=pause == b"inf",
    )


def _parked_entry_of(stream: str, row: list[bytes]) -> ParkedEntry:
    entry_id, id_, state, pool, run, reason, at = map(bytes.decode, row)
    return ParkedEntry(entry_id, stream, id_, state, reason, moment(at), pool or None, run or None)


def _checked(entry_id: str) -> str:
    if not isinstance(entry_id, str) or not re.fullmatch(ENTRY_ID_PATTERN, entry_id):
        raise InvalidInput(f"{quote(entry_id)} is not an entry's id: give its `entry_id`")
    return entry_id
