"""The stream of endings, as consumer groups read it."""

import contextlib
import logging
import math
import re
import time
from collections import deque
from typing import Any, cast

from redis.exceptions import ResponseError

from tam_pipeline.errors import InvalidInput, NotFound, PipelineError, Unavailable, Unreachable
from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.queries import Queries
from tam_pipeline.ledger.round_record import moment, new_token
from tam_pipeline.records import TAKEOVER_SECONDS, Group, Start, State, StoredEntry

log = logging.getLogger("tam_pipeline")


_BATCH_ENTRIES = 50
_BLOCK_MILLISECONDS = 1000


class Stream:
    """Manages the consumer groups of the stream."""

    def __init__(self, connection: Connection, queries: Queries) -> None:
        self._connection = connection
        self._queries = queries
        self._key = connection.key("results")

    def consumer(
        self,
        group: str,
        start: Start = "start",
        takeover: float = TAKEOVER_SECONDS,
        count: int | None = None,
    ) -> "Consumer":
        if not re.fullmatch(r"[A-Za-z0-9._:-]{1,128}", group):
            raise InvalidInput(f"the group is {group!r}: use 1 to 128 of A-Z a-z 0-9 . _ : -")
        if start not in ("start", "now"):
            raise InvalidInput(f"a new group cannot begin at {start!r}: use 'start' or 'now'")
        if not 0 < takeover <= 86400:
            raise InvalidInput(f"takeover is {takeover}: use seconds above 0, up to a day")
        return Consumer(self._connection, self._queries, group, start, takeover, count)

    def groups(self) -> list[Group]:
        def ask(redis: Any) -> list[Group]:
            infos = redis.xinfo_groups(self._key) if redis.exists(self._key) else []
            return [self._describe(redis, info) for info in infos]

        return self._connection.call(ask)

    def delete_group(self, name: str) -> None:
        if name not in {group.name for group in self.groups()}:
            raise NotFound(f"there is no consumer group {name!r}: `tam groups` lists them")
        self._connection.call(lambda redis: redis.xgroup_destroy(self._key, name))

    def _describe(self, redis: Any, info: dict[str, Any]) -> Group:
        unread = redis.xrange(self._key, b"(" + info["last-delivered-id"], count=1)
        oldest = redis.xpending(self._key, info["name"])["min"] if info["pending"] else None
        oldest = (oldest or (unread[0][0] if unread else b"")).decode()
        return Group(
            name=info["name"].decode(errors="replace"),
            consumers=info["consumers"],
            lag=info["lag"] if unread else 0,
            pending=info["pending"],
            oldest_unacknowledged=oldest or None,
            oldest_unacknowledged_at=moment(int(oldest.split("-")[0]) * 1000) if oldest else None,
        )


class Consumer:
    """One member of a group. It outlasts outages, and takes over from members that died."""

    def __init__(
        self,
        connection: Connection,
        queries: Queries,
        group: str,
        start: Start,
        takeover: float,
        count: int | None,
    ) -> None:
        self._connection = connection
        self._queries = queries
        self._key = connection.key("results")
        self._group = group
        self._name = new_token()
        self._start = start
        self._takeover_ms = max(1, int(takeover * 1000))
        self._joined = False
        self._in_outage = False
        self._unhandled: deque[tuple[bytes, dict[bytes, bytes]]] = deque()
        self._read_at = 0.0
        self._unsent: list[bytes] = []
        self._wanted = math.inf if count is None else count

    @property
    def wants_more(self) -> bool:
        return self._wanted > 0

    def next(self) -> StoredEntry | None:
        """The next entry, or None after about a second without one."""
        try:
            self._send_acknowledgements()
            # Reading its own entries again shows the others that this member is alive.
            if not self._unhandled or time.monotonic() > self._read_at + self._takeover_ms / 3000:
                self._unhandled = deque(self._connection.call(self._read))
                self._read_at = time.monotonic()
            entry = self._complete(*self._unhandled[0]) if self._unhandled else None
        except Unreachable as outage:
            if not self._in_outage:
                log.warning("%s. Still waiting.", outage)
            self._in_outage = True
            time.sleep(0.2)
            return None
        self._in_outage = False
        return entry

    def acknowledge(self) -> None:
        """Mark the entry that `next` gave as handled. Redis hears at the next call."""
        self._unsent.append(self._unhandled.popleft()[0])
        self._wanted -= 1

    def leave(self) -> None:
        """Acknowledge what was handled, and let the others have the rest at once."""
        if self._joined:
            with contextlib.suppress(Unavailable):  # then they are taken over, a little later
                self._send_acknowledgements()
                self._connection.call(self._let_go)

    def _send_acknowledgements(self) -> None:
        if self._unsent:
            self._connection.call(lambda redis: redis.xack(self._key, self._group, *self._unsent))
            self._unsent.clear()

    def _read(self, redis: Any) -> list[Any]:
        if not self._joined:
            self._connection.run("stream/join_group", "results", self._group, self._start)
            self._joined = True
        member = (self._group, self._name)
        most = int(min(_BATCH_ENTRIES, self._wanted))
        try:
            redis.xautoclaim(self._key, *member, self._takeover_ms, count=most, justid=True)
            # Its own first: they include what it took over, and any whose delivery was lost.
            for position, block in (("0", None), (">", _BLOCK_MILLISECONDS)):
                reply = redis.xreadgroup(*member, {self._key: position}, most, block)
                if reply and reply[0][1]:
                    return list(reply[0][1])
        except ResponseError as refusal:
            if not str(refusal).startswith("NOGROUP"):
                raise
            if redis.exists(self._key) and not self._in_outage:
                raise NotFound(f"the consumer group {self._group!r} was deleted") from None
            self._joined = False  # Redis came back without it
        return []

    def _complete(self, entry_id: bytes, fields: dict[bytes, bytes]) -> StoredEntry | None:
        if not fields:  # trimmed by someone else, since we never trim what is unacknowledged
            self._unsent.append(self._unhandled.popleft()[0])
            return None
        round_id, run, state, error = (
            fields[name].decode() for name in (b"id", b"run", b"state", b"error")
        )
        result = next(self._queries.results([round_id])) if state == "done" else None
        return StoredEntry(
            entry_id.decode(),
            round_id,
            run,
            cast(State, state),
            error or None,
            None if isinstance(result, PipelineError) else result,
        )

    def _let_go(self, redis: Any) -> None:
        member = (self._group, self._name)
        held = redis.xpending_range(self._key, self._group, "-", "+", 1000, self._name)
        if held:
            ids = [entry["message_id"] for entry in held]
            redis.xclaim(self._key, *member, 0, ids, idle=86400 * 1000, justid=True)
        else:
            redis.xgroup_delconsumer(self._key, *member)
