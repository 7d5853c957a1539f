"""Large values travel in chunks, so that no one command blocks Redis or outlasts a timeout."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from tam_pipeline.errors import Full, TooLarge, Unreachable
from tam_pipeline.ledger.connection import Connection

T = TypeVar("T")

CHUNK_BYTES = 10**6  # under 1 MiB, the least that Redis's limits on a request can be
MAX_BYTES = 512 * 2**20  # Redis's own limit on a string


def upload_lost() -> Unreachable:
    return Unreachable("Redis lost part of a large value while it was being sent: try again")


def hand_over(connection: Connection, token: str, value: bytes, *, new_work: bool) -> bytes:
    """Returns a script's argument for `value`: itself, or nothing once it has been uploaded."""
    if len(value) <= CHUNK_BYTES:
        return value
    if new_work:
        connection.require_durable()
    for offset in range(0, len(value), CHUNK_BYTES):
        needed = len(value) - offset if new_work else 0
        reply = connection.run(
            "ledger/upload", token, offset, needed, value[offset : offset + CHUNK_BYTES]
        )
        if reply == b"too large":
            raise TooLarge(
                f"its {'input' if new_work else 'result'} of {len(value):,} bytes is more than "
                "Redis holds in one value: raise Redis's proto-max-bulk-len, or split the round"
            )
        if reply != b"stored":
            raise Full() if reply == b"full" else upload_lost()
    return b""


def fetch(connection: Connection, key: str, start: bytes = b"") -> bytes | None:
    """The value that begins with `start`, or None if it is gone. It must never be rewritten."""
    size = connection.call(lambda redis: redis.strlen(key))

    def chunk(offset: int) -> bytes:
        return connection.call(
            lambda redis: bytes(redis.getrange(key, offset, offset + CHUNK_BYTES - 1))
        )

    value = b"".join([start, *map(chunk, range(len(start), size, CHUNK_BYTES))])
    return value if len(value) == size > 0 else None


def batches(items: Iterable[T], size_of: Callable[[T], int], most: int) -> Iterator[list[T]]:
    """Yields lists of up to `most` items, each cut short once it has a chunk's bytes."""
    batch: list[T] = []
    size = 0
    for item in items:
        batch.append(item)
        size += size_of(item)
        if len(batch) == most or size >= CHUNK_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
