"""The migration, which converts what earlier releases stored before anything else reads it.

The set `formats` holds this release's stored format alone once all is converted. Every new socket
reads that set first, so a Redis that comes back from an old backup is converted too.
"""

import contextlib
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from redis.exceptions import ResponseError

from tam_pipeline.errors import Unavailable
from tam_pipeline.ledger.connection import Ask, Connection
from tam_pipeline.ledger.driver_errors import WritesRefused

log = logging.getLogger("tam_pipeline")

Stage = Callable[[Connection], bool]
"""Converts a piece that keeps Redis for a few milliseconds, and returns whether there may be more.

It starts when the stages before it have ended. Several processes may call it at once, a late one
even after the end, and it may meet data that is already in the new format: so each piece is one
script that converts only what is still old. It may keep its place under a name of its own in the
hash `upgrade`, which is emptied before and after. Its scripts need the flag `allow-oom`.
"""


@dataclass(frozen=True)
class Upgrade:
    """A connection's gate. A deployment that has none of the keys `signs_of_use` is empty."""

    format: int
    signs_of_use: Sequence[str]
    stages: Sequence[Stage]

    def is_open(self, connection: Connection, ask: Ask) -> bool:
        formats = set(map(int, ask("SMEMBERS", connection.key("formats"))))
        if max(formats, default=0) > self.format:
            raise _too_new(connection)
        if formats or ask("EXISTS", *map(connection.key, self.signs_of_use)):
            return formats == {self.format}
        with contextlib.suppress(ResponseError):  # a full or read-only Redis can still be read
            ask("SADD", connection.key("formats"), self.format)
        return True

    def open(self, connection: Connection) -> None:
        def next_stage(ended: int | str = "") -> int:
            stage = connection.run("ledger/upgrade", self.format, len(self.stages), ended)
            if stage == b"too new":
                raise _too_new(connection)
            return int(stage)

        try:
            stage = next_stage()
            if stage < len(self.stages):
                log.warning("converting what an earlier release stored in %s", connection.address)
            while stage < len(self.stages):
                stage = next_stage("" if self.stages[stage](connection) else stage)
        except WritesRefused as refusal:
            raise WritesRefused(
                f"the data of an earlier release has to be converted first, but {refusal}"
            ) from None


def _too_new(connection: Connection) -> Unavailable:
    return Unavailable(
        f"Redis at {connection.address} holds the data of a later release: upgrade tam-pipeline"
    )
