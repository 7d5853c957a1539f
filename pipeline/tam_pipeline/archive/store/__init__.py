"""What Redis keeps for the archive: its hold on the streams, and purges' tombstones."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from tam_pipeline.ledger.connection import Connection
from tam_pipeline.streams.records import ARCHIVE_GROUP, ARCHIVED_STREAMS

_TOMBSTONES = 100  # at a time


def hold_streams(connection: Connection, client: Any) -> None:
    """Creates the archive's consumer group, after which nothing expires unarchived."""
    for stream in ARCHIVED_STREAMS:
        connection.evaluate(client, "streams/join_group", (stream, ARCHIVE_GROUP, "start"))


class Archiving:
    """A tombstone is an id and the microsecond of its purge, and lasts until the archive has it."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._purged = connection.key("purged")

    def hold(self) -> None:
        """Creates the archive's consumer group wherever it is missing."""
        self._connection.call(partial(hold_streams, self._connection))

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
