"""Reading a pool's backlog while its next round is chosen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import msgspec

from tam_pipeline.ledger.connection import Argument, Connection
from tam_pipeline.pools.choosing.backlog import Entries, QueueEntry, QueueHead
from tam_pipeline.pools.choosing.candidates import Accepts, Candidates
from tam_pipeline.pools.choosing.set_aside import SetAside
from tam_pipeline.pools.store.records import StoredRequester

_QUEUES_AT_ONCE = 1000
_PAGES_AT_ONCE = 256
_CACHED_BYTES = 64 * 2**20
_KNOWN_BYTES, _KNOWN_POOLS = 128 * 2**20, 256
_SPARE_QUEUES = 1000
_LEAST_CHECKED, _CHECKED_ONE_IN = 8, 32

_Front = tuple[list[QueueEntry], bool, str, list[str]]
_read_fronts = msgspec.msgpack.Decoder(list[_Front]).decode
_read_head = msgspec.msgpack.Decoder(QueueHead).decode
_read_requester = msgspec.msgpack.Decoder(StoredRequester).decode


class Descriptions(dict[str, Accepts]):
    """Whom queues accept. A queue's name is a hash of that, so no entry is ever out of date."""

    size = 0

    def add(self, queue: str, accepts: Accepts) -> None:
        self[queue] = accepts
        self.size += accepts.size

    def limit(self) -> None:
        if self.size > _CACHED_BYTES:
            self.clear()
            self.size = 0


@dataclass
class KnownQueues:
    """What a process remembers of one pool's queues between rounds."""

    history: str
    openings: int = 0  # it knows each queue that was opened up to this count and still has items
    in_use: list[str] = field(default_factory=list)  # those checked longest ago come first
    aside: SetAside = field(default_factory=SetAside)

    @property
    def size(self) -> int:
        return 100 * len(self.in_use) + self.aside.size


class KnownPools(dict[str, KnownQueues]):
    """The queues of the pools that were claimed last, by run. Forgetting them only costs time."""

    def recall(self, run: str, history: str, queues: int) -> KnownQueues:
        """Starts afresh if Redis may have lost writes, or if most set-aside queues have emptied."""
        known = self.pop(run, None)
        if not known or known.history != history or len(known.aside) > 2 * queues + _SPARE_QUEUES:
            known = KnownQueues(history)
        while len(self) >= _KNOWN_POOLS or sum(each.size for each in self.values()) > _KNOWN_BYTES:
            del self[next(iter(self))]
        self[run] = known
        return known


class StoredBacklog:
    """Implements `pools.backlog.Backlog`."""

    def __init__(
        self,
        connection: Connection,
        pool: str,
        run: str,
        openings: int,
        known: KnownQueues,
        descriptions: Descriptions,
    ) -> None:
        self._connection = connection
        self._pool = pool
        self._run = run
        self._openings = openings
        self._known = known
        self._descriptions = descriptions
        descriptions.limit()

    def heads(self, candidates: Candidates) -> list[QueueHead]:
        known = self._known
        self._learn_openings()
        recalled = known.aside.servable(candidates)
        rows = self._fields("queues", [*known.in_use, *recalled])
        heads = {head.name: head for head in map(_read_head, filter(None, rows))}
        for queue in recalled:
            if queue not in heads:
                known.aside.mark(queue, waiting=False)
        in_use = [heads[queue] for queue in known.in_use if queue in heads]
        in_use = self._set_some_aside(in_use, candidates)
        known.in_use = [head.name for head in in_use]
        return in_use + [heads[queue] for queue in recalled if queue in heads]

    def describe(self, queues: Sequence[str]) -> Mapping[str, Accepts]:
        unknown = [queue for queue in queues if queue not in self._descriptions]
        for queue, (*_, text, barred) in zip(unknown, self._read(unknown, 0, 0, 1), strict=True):
            if text:
                self._descriptions.add(queue, Accepts(text, frozenset(barred)))
        return self._descriptions

    def entries(self, queues: Sequence[str], skip: int, limit: int) -> list[Entries]:
        return [(entries, more) for entries, more, _, _ in self._read(queues, skip, limit, 0)]

    def served(self, requesters: Sequence[str]) -> list[tuple[int, int]]:
        stored = (row and _read_requester(row) for row in self._fields("requesters", requesters))
        return [(each.served, each.share) if each else (0, 1) for each in stored]

    def arrivals(self, requester: str, first: int, last: int) -> list[tuple[int, bytes]]:
        pages: list[tuple[int, bytes]] = []
        while first <= last:
            arguments = (self._pool, requester, first, last, _PAGES_AT_ONCE)
            part = self._connection.run("pools/read_arrivals", *arguments)
            pages += part
            first = part[-1][0] + 1 if len(part) == _PAGES_AT_ONCE else last + 1
        return pages

    def _learn_openings(self) -> None:
        known, key = self._known, self._connection.key("pool", self._run, "opened")

        def read(redis: Any) -> list[tuple[bytes, float]]:
            scores = (known.openings + 1, self._openings)
            return list(redis.zrangebyscore(key, *scores, 0, _QUEUES_AT_ONCE, withscores=True))

        while known.openings < self._openings:
            page = self._connection.call(read)
            for queue in (name.decode() for name, _ in page):
                if queue in known.aside:
                    known.aside.mark(queue, waiting=True)
                else:
                    known.in_use.append(queue)
            known.openings = int(page[-1][1]) if len(page) == _QUEUES_AT_ONCE else self._openings
        known.in_use = [queue for queue in dict.fromkeys(known.in_use) if queue not in known.aside]

    def _set_some_aside(self, heads: list[QueueHead], candidates: Candidates) -> list[QueueHead]:
        """Checks a few queues, and more while it finds unservable ones. Returns those that stay.

        Checking them all in each round would cost more than reading them does.
        """
        step = _LEAST_CHECKED + len(heads) // _CHECKED_ONE_IN
        kept: list[QueueHead] = []
        for start in range(0, len(heads), step):
            checked, aside = heads[start : start + step], len(self._known.aside)
            described = self.describe([head.name for head in checked])
            for head in checked:
                accepts = described.get(head.name)
                if accepts and not len(candidates.match(accepts, head.workload)):
                    self._known.aside.add(head.name, accepts, head.workload)
                else:
                    kept.append(head)
            if len(self._known.aside) == aside:
                return heads[start + step :] + kept
        return kept

    def _fields(self, hash_: str, names: Sequence[str]) -> list[bytes | None]:
        key = self._connection.key("pool", self._run, hash_)

        def read(redis: Any) -> list[bytes | None]:
            starts = range(0, len(names), _QUEUES_AT_ONCE)
            parts = (redis.hmget(key, names[at : at + _QUEUES_AT_ONCE]) for at in starts)
            return [packed for part in parts for packed in part]

        return self._connection.call(read)

    def _read(self, queues: Sequence[str], *request: Argument) -> list[_Front]:
        fronts: list[_Front] = []
        while rest := queues[len(fronts) : len(fronts) + _QUEUES_AT_ONCE]:
            reply = self._connection.run("pools/read_queues", self._pool, *request, *rest)
            fronts += _read_fronts(reply) or [([], False, "", [])] * len(rest)  # the pool is gone
        return fronts
