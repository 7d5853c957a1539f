"""Reading a pool's backlog while its next round is chosen."""

from collections.abc import Mapping, Sequence
from typing import Any

import msgspec

from tam_pipeline.ledger.connection import Argument, Connection
from tam_pipeline.ledger.pools.records import StoredRequester
from tam_pipeline.pools.backlog import Accepts, Entries, QueueEntry, QueueHead

_QUEUES_AT_ONCE = 1000
_PAGES_AT_ONCE = 256
_CACHED_BYTES = 64 * 2**20

_Front = tuple[list[QueueEntry], bool, str, list[str]]
_read_fronts = msgspec.msgpack.Decoder(list[_Front]).decode
_read_requester = msgspec.msgpack.Decoder(StoredRequester).decode


class Descriptions(dict[str, Accepts]):
    """Whom queues accept. A queue's name is a hash of that, so no entry is ever out of date."""

    size = 0

    def add(self, queue: str, accepts: Accepts) -> None:
        self[queue] = accepts
        self.size += 400 + len(accepts.description) + 100 * len(accepts.barred)

    def limit(self) -> None:
        if self.size > _CACHED_BYTES:
            self.clear()
            self.size = 0


class StoredBacklog:
    """Implements `pools.backlog.Backlog`."""

    def __init__(
        self,
        connection: Connection,
        pool: str,
        run: str,
        heads: Sequence[QueueHead],
        descriptions: Descriptions,
    ) -> None:
        self.heads = heads
        self._connection = connection
        self._pool = pool
        self._run = run
        self._descriptions = descriptions
        descriptions.limit()

    def describe(self, queues: Sequence[str]) -> Mapping[str, Accepts]:
        unknown = [queue for queue in queues if queue not in self._descriptions]
        for queue, (*_, text, barred) in zip(unknown, self._read(unknown, 0, 0, 1), strict=True):
            if text:
                self._descriptions.add(queue, Accepts(text, frozenset(barred)))
        return self._descriptions

    def entries(self, queues: Sequence[str], skip: int, limit: int) -> list[Entries]:
        return [(entries, more) for entries, more, _, _ in self._read(queues, skip, limit, 0)]

    def served(self, requesters: Sequence[str]) -> list[tuple[int, int]]:
        key = self._connection.key("pool", self._run, "requesters")

        def read(redis: Any) -> list[bytes | None]:
            starts = range(0, len(requesters), _QUEUES_AT_ONCE)
            parts = (redis.hmget(key, requesters[at : at + _QUEUES_AT_ONCE]) for at in starts)
            return [packed for part in parts for packed in part]

        stored = (packed and _read_requester(packed) for packed in self._connection.call(read))
        return [(each.served, each.share) if each else (0, 1) for each in stored]

    def arrivals(self, requester: str, first: int, last: int) -> list[tuple[int, bytes]]:
        pages: list[tuple[int, bytes]] = []
        while first <= last:
            arguments = (self._pool, requester, first, last, _PAGES_AT_ONCE)
            part = self._connection.run("pools/read_arrivals", *arguments)
            pages += part
            first = part[-1][0] + 1 if len(part) == _PAGES_AT_ONCE else last + 1
        return pages

    def _read(self, queues: Sequence[str], *request: Argument) -> list[_Front]:
        fronts: list[_Front] = []
        while rest := queues[len(fronts) : len(fronts) + _QUEUES_AT_ONCE]:
            reply = self._connection.run("pools/read_queues", self._pool, *request, *rest)
            fronts += _read_fronts(reply) or [([], False, "", [])] * len(rest)  # the pool is gone
        return fronts
