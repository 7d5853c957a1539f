"""The stage that keeps the parked entries of stored format 2, whose copies were to expire."""

from tam_pipeline.ledger.connection import Connection
from tam_pipeline.streams.store.groups import Stream

_ENTRIES = 250  # in one script


def keep_parked(connection: Connection) -> bool:
    for group in Stream(connection).groups():
        rank = 0
        while rank is not None:
            rank = connection.run("streams/keep_parked", group.stream, group.name, rank, _ENTRIES)
    return False
