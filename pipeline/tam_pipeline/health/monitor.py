"""The state of a whole deployment, at a cost that does not grow with the rounds stored."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from tam_pipeline.health.records import (
    Activity,
    CeleryWorker,
    Health,
    HealthWarning,
    Solves,
    Totals,
)
from tam_pipeline.health.warnings import (
    archive_warnings,
    sentinel_warnings,
    server_warnings,
    work_warnings,
)
from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.durability import server_facts
from tam_pipeline.ledger.values import moment, read_record
from tam_pipeline.pools.records import PoolStatus
from tam_pipeline.pools.store.queries import PoolQueries
from tam_pipeline.rounds.records import SOLVE_SECONDS_BOUNDS, STATES
from tam_pipeline.rounds.store.queues import HEAD_START
from tam_pipeline.streams.records import Group
from tam_pipeline.streams.store.groups import Stream

_ALIVE_SECONDS = 5
_PACE_SLOT_SECONDS = 10  # as in results.lua
_PACE_SLOTS = 6
_ACTIVITY_SLOTS = 90


class Monitor:
    """Reads a deployment's health, totals and recent activity."""

    def __init__(
        self,
        connection: Connection,
        stream: Stream,
        pools: PoolQueries,
        ignored: frozenset[str],
    ) -> None:
        self._ignored = ignored
        self._connection = connection
        self._stream = stream
        self._pools = pools

    def health(self) -> Health:
        groups = self._stream.groups()
        pools = self._pools.overview(self._pools.names())
        return self._connection.call(lambda redis: self._health(redis, groups, pools))

    def celery_workers(self) -> list[CeleryWorker]:
        return self._connection.call(lambda redis: self._celery_workers(redis, redis.time()[0]))

    def report(self, warning: HealthWarning, seconds: int) -> None:
        message = warning.message.encode(errors="backslashreplace")  # it may name any file
        self._connection.run("health/report", warning.code, message, seconds)

    def totals(self) -> Totals:
        stats = read_record(
            self._connection.call(lambda redis: redis.hgetall(self._connection.key("stats")))
        )
        buckets = range(len(SOLVE_SECONDS_BOUNDS) + 1)
        mechanisms = sorted(name.partition(":")[2] for name in stats if name.startswith("value:"))
        solves = {
            name: Solves(
                [int(stats.get(f"solves:{name}:{bucket}", 0)) for bucket in buckets],
                float(stats[f"seconds:{name}"]),
                float(stats[f"value:{name}"]),
            )
            for name in mechanisms
        }
        names = ("accepted", "done", "failed", "cancelled", "requeued")
        return Totals(**{name: int(stats.get(name, 0)) for name in names}, solves=solves)

    def activity(self) -> list[Activity]:
        """Returns the last quarter of an hour, oldest first. Its last interval is under way."""

        def ask(redis: Any) -> tuple[range, list[bytes | None], list[bytes | None]]:
            end = redis.time()[0] // _PACE_SLOT_SECONDS + 1
            slots = range(end - _ACTIVITY_SLOTS, end)
            keys = [self._connection.key("pace", str(slot)) for slot in slots]
            return slots, redis.mget(keys), redis.mget([f"{key}:waited" for key in keys])

        return [
            Activity(
                start=moment(slot * _PACE_SLOT_SECONDS * 10**6),
                seconds=_PACE_SLOT_SECONDS,
                done=int(done or 0),
                mean_wait=int(waited) / int(done) / 1e6 if done and waited else None,
            )
            for slot, done, waited in zip(*self._connection.call(ask), strict=True)
        ]

    def _health(
        self,
        redis: Any,
        groups: list[Group],
        pools: list[PoolStatus],
    ) -> Health:
        seconds, microseconds = redis.time()
        now = seconds + microseconds / 1e6
        stats = read_record(redis.hgetall(self._connection.key("stats")))
        server = _server_facts(redis)
        queue = self._connection.key("state", "queued")
        waits = [
            max(0, round(now - (score + head_start) / 1e6, 3))
            for scores, head_start in ((("-inf", "(0"), HEAD_START), ((0, "+inf"), 0))
            for _, score in redis.zrangebyscore(queue, *scores, start=0, num=1, withscores=True)
        ]
        # The retention in force is the Celery workers', which expire.lua records.
        expiry = moment(max(0, now * 1e6 - float(stats.get("retention", "inf"))))
        health = Health(
            redis=str(self._connection.address),
            rounds={state: redis.zcard(self._connection.key("state", state)) for state in STATES},
            oldest_waiting_seconds=max(waits, default=None),
            rounds_per_second=self._pace(redis, now),
            celery_workers=self._celery_workers(redis, now),
            groups=groups,
            groups_holding_back=sorted(
                {
                    group.name
                    for group in groups
                    if group.oldest_unacknowledged_at and group.oldest_unacknowledged_at < expiry
                }
            ),
            used_memory=server.get("used_memory"),
            max_memory=server.get("maxmemory") or None,
            warnings=[],
            pools=pools,
        )
        overdue = redis.zcount(self._connection.key("deadlines"), 0, int(now * 1e6))
        warnings = [*work_warnings(health, overdue), *server_warnings(server, stats)]
        warnings += archive_warnings(health, now)
        if refusal := self._connection.write_refusal(redis):  # which also stops every heartbeat
            others = [warning for warning in warnings if warning.code != "no_celery_worker"]
            warnings = [HealthWarning("writes_refused", str(refusal)), *others]
        warnings += sentinel_warnings(self._connection.sentinel_minority())
        warnings += self._reported(redis, now)
        return replace(health, warnings=[w for w in warnings if w.code not in self._ignored])

    def _reported(self, redis: Any, now: float) -> Iterator[HealthWarning]:
        for code, value in read_record(redis.hgetall(self._connection.key("warnings"))).items():
            until, _, message = value.partition(" ")
            if now < int(until):
                yield HealthWarning(code, message)

    def _pace(self, redis: Any, now: float) -> float:
        latest, part = divmod(now, _PACE_SLOT_SECONDS)
        slots = [str(int(latest) - back) for back in range(_PACE_SLOTS + 1)]
        counts = redis.mget([self._connection.key("pace", slot) for slot in slots])
        done = sum(int(count or 0) for count in counts)
        return round(done / (_PACE_SLOTS * _PACE_SLOT_SECONDS + part), 2)

    def _celery_workers(self, redis: Any, now: float) -> list[CeleryWorker]:
        heartbeats = read_record(redis.hgetall(self._connection.key("celery-workers")))
        return [
            CeleryWorker(name.rsplit("#", 1)[0], int(heartbeat.split()[1]))
            for name, heartbeat in sorted(heartbeats.items())
            if now - int(heartbeat.split()[0]) / 1e6 < _ALIVE_SECONDS
        ]


def _server_facts(redis: Any) -> dict[str, Any]:
    """As much as this user may see: managed servers often forbid CONFIG."""
    pipeline = redis.pipeline(transaction=False).config_get("appendfsync")
    (reply,) = pipeline.execute(raise_on_error=False)
    return server_facts(redis) | (reply if isinstance(reply, dict) else {})
