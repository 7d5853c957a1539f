"""What Redis keeps for the archive: its binding, its hold on the streams, and tombstones."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.values import read_record
from tam_pipeline.streams.records import ARCHIVE_GROUP, ARCHIVED_STREAMS

_TOMBSTONES = 100  # at a time


def hold_streams(connection: Connection, client: Any) -> None:
    """Creates the archive's consumer group, after which nothing expires unarchived."""
    for stream in ARCHIVED_STREAMS:
        connection.evaluate(client, "streams/join_group", (stream, ARCHIVE_GROUP, "start"))


class Bound(NamedTuple):
    """Redis's side of the binding. `lua/exchange_marks.lua` describes its fields."""

    identity: str | None
    address: str | None
    settled: int
    latest: int
    went_back_to: int | None
    was_read: bool  # an archiver has read some stream, though the deployment is not bound


class Archiving:
    """A tombstone is an id and the microsecond of its purge, and lasts until the archive has it."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._purged = connection.key("purged")
        self._binding = connection.key("archive")

    def hold(self) -> None:
        """Creates the archive's consumer group wherever it is missing."""
        self._connection.call(partial(hold_streams, self._connection))

    def bound(self) -> Bound:
        def ask(redis: Any) -> tuple[dict[str, str], bool]:
            was_read = not redis.exists(self._binding) and any(
                group["name"].decode() == ARCHIVE_GROUP and group["last-delivered-id"] != b"0-0"
                for stream in map(self._connection.key, ARCHIVED_STREAMS)
                if redis.exists(stream)
                for group in redis.xinfo_groups(stream)
            )
            # Last, because an archiver may have bound the deployment and read on meanwhile.
            return read_record(redis.hgetall(self._binding)), was_read

        fields, was_read = self._connection.call(ask)
        return Bound(
            fields.get("identity"),
            fields.get("address"),
            int(fields.get("settled", 0)),
            int(fields.get("latest", 0)),
            int(fields["went_back_to"]) if "went_back_to" in fields else None,
            was_read,
        )

    def exchange_marks(
        self, identity: str, address: str, mark: int, next_mark: int, may_bind: bool
    ) -> str:
        arguments = (identity, _utf8(address), mark, next_mark, int(may_bind))
        verdict: bytes = self._connection.run("archive/exchange_marks", *arguments, confirm=True)
        return verdict.decode()

    def move(self, identity: str, address: str) -> None:
        arguments = (identity, _utf8(address), ARCHIVE_GROUP, *ARCHIVED_STREAMS)
        self._connection.run("archive/move", *arguments, confirm=True)

    def forget_going_back(self) -> None:
        self._connection.call(lambda redis: redis.hdel(self._binding, "went_back_to"))

    def holds_purged(self, purges: Sequence[tuple[str, int]]) -> Iterator[str]:
        """Takes tombstones. Yields the ids of which Redis has a run or a copy from before that."""

        def ask(redis: Any) -> Any:
            pipeline = redis.pipeline(transaction=False)
            for round_id, _ in purges:
                pipeline.hget(self._connection.key("round", round_id), "submitted")
                pipeline.zrange(self._connection.key("parked-of", round_id), 0, -1)
            return pipeline.execute()

        replies = iter(self._connection.call(ask))
        for (round_id, purged_at), submitted, copies in zip(purges, replies, replies, strict=True):
            # A copy's name ends with its entry's id, which starts with the millisecond.
            ended = [int(copy.rpartition(b":")[2].partition(b"-")[0]) * 1000 for copy in copies]
            if int(submitted or max(ended, default=purged_at + 1)) <= purged_at:
                yield round_id

    def is_purged(self, round_id: str) -> bool:
        return bool(self._connection.call(lambda redis: redis.zscore(self._purged, round_id)))

    def tombstones(self) -> list[tuple[str, int]]:
        found = self._connection.call(
            lambda redis: redis.zrange(self._purged, 0, _TOMBSTONES - 1, withscores=True)
        )
        return [(round_id.decode(errors="replace"), int(at)) for round_id, at in found]

    def remove_tombstone(self, round_id: str, purged_at: int) -> None:
        self._connection.run("archive/remove_tombstone", round_id, purged_at)

    def hides(self, round_ids: Sequence[str]) -> list[bool]:
        """Returns for each id whether its archived runs are out of date: in Redis, or purged."""

        def ask(redis: Any) -> Any:
            pipeline = redis.pipeline(transaction=False)
            for round_id in round_ids:
                pipeline.exists(self._connection.key("round", round_id))
                pipeline.zscore(self._purged, round_id)
            return pipeline.execute()

        replies = self._connection.call(ask)
        return [bool(a or b) for a, b in zip(replies[::2], replies[1::2], strict=True)]


def _utf8(address: str) -> bytes:
    return address.encode(errors="backslashreplace")  # a file's name need not be UTF-8
