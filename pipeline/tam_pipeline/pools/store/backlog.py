"""Reading a pool's backlog while its next round is chosen."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import msgspec

from tam_pipeline.ledger.connection import Connection
from tam_pipeline.pools.choosing.backlog import Front, QueueEntry

_AT_ONCE = 1000

Fronts = list[tuple[str, Front | bool]]  # by queue; False for one with nothing to offer


class News(msgspec.Struct, array_like=True):
    """The queues that have changed, up to a position in the pool's stream of changes."""

    position: str
    fronts: Fronts
    has_more: bool


decode_news = msgspec.msgpack.Decoder(News).decode
_decode_fronts = msgspec.msgpack.Decoder(list[Front | bool]).decode
_decode_entries = msgspec.msgpack.Decoder(tuple[list[QueueEntry], bool]).decode
_decode_counts = msgspec.msgpack.Decoder(list[list[tuple[int, int]]]).decode


class StoredBacklog:
    """Implements `choosing.backlog.Backlog`, and reads the fronts of the queues."""

    def __init__(self, connection: Connection, pool: str, run: str) -> None:
        self._connection = connection
        self._pool = pool
        self._run = run

    def entries(self, queue: str, skip: int, limit: int) -> tuple[list[QueueEntry], bool]:
        return _decode_entries(self._script("read_entries", queue, skip, limit))

    def gaps(self, task: int, after: int) -> Iterator[int]:
        def read(redis: Any) -> Any:
            return redis.zrangebyscore(
                self._key("adjusted", str(task)), after + 1, "+inf", 0, _AT_ONCE
            )

        while items := list(map(int, self._connection.call(read))):
            yield from items
            after = items[-1]

    def taken(self, workers: Sequence[str], tasks: Sequence[int]) -> list[dict[int, int]]:
        reply = self._script("read_taken", msgspec.msgpack.encode(tasks), *workers)
        return list(map(dict, _decode_counts(reply)))

    def latest_change(self) -> str:
        found = self._connection.call(lambda redis: redis.xrevrange(self._key("changes"), count=1))
        return found[0][0].decode() if found else "0-1"

    def news(self, position: str) -> News | None:
        """Returns None if the changes since that position are no longer known."""
        reply = self._script("read_news", self._run, position)
        return decode_news(reply) if reply else None

    def all_fronts(self) -> Iterator[Fronts]:
        key = self._key("queues")
        names = self._connection.call(lambda redis: [*dict(redis.hscan_iter(key, count=_AT_ONCE))])
        done = 0
        while (rest := names[done : done + _AT_ONCE]) and (
            reply := self._script("read_queues", *rest)
        ):
            fronts = _decode_fronts(reply)
            yield list(zip(map(bytes.decode, rest), fronts, strict=False))
            done += len(fronts)

    def descriptions(self, keys: Iterable[str]) -> dict[str, str]:
        """Leaves out those that are gone."""
        wanted, hash_ = list(keys), self._key("descriptions")

        def read(redis: Any) -> list[bytes | None]:
            parts = (wanted[at : at + _AT_ONCE] for at in range(0, len(wanted), _AT_ONCE))
            return [text for part in parts for text in redis.hmget(hash_, part)]

        texts = self._connection.call(read) if wanted else []
        return {key: text.decode() for key, text in zip(wanted, texts, strict=True) if text}

    def _key(self, *parts: str) -> str:
        return self._connection.key("pool", self._run, *parts)

    def _script(self, name: str, *arguments: Any) -> Any:
        return self._connection.run(f"pools/rounds/{name}", self._pool, *arguments)
