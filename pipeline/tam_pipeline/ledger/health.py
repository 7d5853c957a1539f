"""The state of a whole deployment, at a cost that does not grow with the rounds stored."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from tam_pipeline.ledger.link import Link
from tam_pipeline.ledger.reading import Reading
from tam_pipeline.ledger.records import STATES, State, moment, read_record
from tam_pipeline.ledger.stream import Group, Stream

SOLVE_SECONDS_BOUNDS = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300)

_ALIVE_SECONDS = 5
_PACE_SLOT_SECONDS = 10  # as in commit.lua
_PACE_SLOTS = 6


@dataclass(frozen=True, slots=True)
class CeleryWorker:
    name: str
    processes: int


@dataclass(frozen=True, slots=True)
class Concern:
    code: str
    message: str


@dataclass(frozen=True, slots=True)
class Health:
    """What an operator looks at first."""

    redis: str  # its address, with no password
    rounds: dict[State, int]
    oldest_waiting_seconds: float | None
    rounds_per_second: float  # done, over the last minute
    celery_workers: list[CeleryWorker]
    groups: list[Group]
    groups_holding_back: list[str]  # whose unacknowledged results are past their retention
    used_memory: int | None  # bytes; None for a user who may not ask
    max_memory: int | None  # bytes; None for no limit
    warnings: list[Concern]


@dataclass(frozen=True, slots=True)
class Solves:
    """All that one mechanism has solved."""

    buckets: list[int]  # how many took up to each of SOLVE_SECONDS_BOUNDS, then longer; no overlap
    seconds: float
    value: float


@dataclass(frozen=True, slots=True)
class Totals:
    """Counters that only grow."""

    accepted: int
    done: int
    failed: int
    cancelled: int
    requeued: int  # attempts that were spent and followed by another
    solves: dict[str, Solves]


class Monitor:
    def __init__(self, link: Link, reading: Reading, stream: Stream) -> None:
        self._link = link
        self._reading = reading
        self._stream = stream

    def health(self) -> Health:
        indexes = {state: self._reading.indexes(state) for state in STATES}
        groups = self._stream.groups()
        return self._link.call(lambda redis: self._health(redis, indexes, groups))

    def totals(self) -> Totals:
        stats = read_record(self._link.call(lambda redis: redis.hgetall(self._link.key("stats"))))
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

    def _health(self, redis: Any, indexes: dict[State, list[str]], groups: list[Group]) -> Health:
        seconds, microseconds = redis.time()
        now = seconds + microseconds / 1e6
        stats = read_record(redis.hgetall(self._link.key("stats")))
        server = _server_facts(redis)
        heads = [redis.zrange(queue, 0, 0, withscores=True) for queue in indexes["queued"]]
        waits = [max(0, round(now - head[0][1] / 1e6, 3)) for head in heads if head]
        # The retention in force is the Celery workers', which expire.lua records.
        expiry = moment(max(0, now * 1e6 - float(stats.get("retention", "inf"))))
        health = Health(
            redis=str(self._link.address),
            rounds={state: sum(map(redis.zcard, keys)) for state, keys in indexes.items()},
            oldest_waiting_seconds=max(waits, default=None),
            rounds_per_second=self._pace(redis, now),
            celery_workers=self._celery_workers(redis, now),
            groups=groups,
            groups_holding_back=[
                group.name
                for group in groups
                if group.oldest_unacknowledged_at and group.oldest_unacknowledged_at < expiry
            ],
            used_memory=server.get("used_memory"),
            max_memory=server.get("maxmemory") or None,
            warnings=[],
        )
        overdue = redis.zcount(self._link.key("deadlines"), 0, int(now * 1e6))
        concerns = [*_work_concerns(health, overdue), *_server_concerns(server, stats)]
        return replace(health, warnings=concerns)

    def _pace(self, redis: Any, now: float) -> float:
        latest, part = divmod(now, _PACE_SLOT_SECONDS)
        slots = [str(int(latest) - back) for back in range(_PACE_SLOTS + 1)]
        counts = redis.mget([self._link.key("pace", slot) for slot in slots])
        done = sum(int(count or 0) for count in counts)
        return round(done / (_PACE_SLOTS * _PACE_SLOT_SECONDS + part), 2)

    def _celery_workers(self, redis: Any, now: float) -> list[CeleryWorker]:
        signs = read_record(redis.hgetall(self._link.key("celery-workers")))
        return [
            CeleryWorker(name.rsplit("#", 1)[0], int(sign.split()[1]))
            for name, sign in sorted(signs.items())
            if now - int(sign.split()[0]) / 1e6 < _ALIVE_SECONDS
        ]


def _server_facts(redis: Any) -> dict[str, Any]:
    """As much as this user may see: managed servers often forbid CONFIG."""
    pipeline = redis.pipeline(transaction=False)
    pipeline.info("memory").info("persistence").config_get("appendfsync")
    replies = pipeline.execute(raise_on_error=False)
    return {
        name: fact for reply in replies if isinstance(reply, dict) for name, fact in reply.items()
    }


def _work_concerns(health: Health, overdue: int) -> Iterator[Concern]:
    """`overdue` counts the open rounds past their deadline, which a Celery worker would queue."""
    waiting = health.rounds["queued"] + health.rounds["running"] + overdue
    if waiting and not health.celery_workers:
        rounds = "1 round waits" if waiting == 1 else f"{waiting:,} rounds wait"
        yield Concern(
            "no_celery_worker", f"{rounds} and no Celery worker is alive: start `tam worker`"
        )
    for name in health.groups_holding_back:
        yield Concern(
            "group_holds_results",
            f"consumer group {name!r} holds back results that are past their retention: "
            f"run its consumer, or `tam groups --delete {name}`",
        )


def _server_concerns(server: dict[str, Any], stats: dict[str, str]) -> Iterator[Concern]:
    if (policy := server.get("maxmemory_policy", "noeviction")) != "noeviction":
        yield Concern(
            "eviction",
            f"Redis may evict keys ({policy}), which loses rounds: "
            "set maxmemory-policy to noeviction",
        )
    if server.get("aof_enabled") == 0:
        yield Concern(
            "no_persistence",
            "Redis does not persist each write, so a restart loses rounds: set appendonly to yes",
        )
    elif (fsync := server.get("appendfsync", "always")) != "always":
        yield Concern(
            "late_persistence",
            f"Redis persists with a delay (appendfsync {fsync}), so a crash can lose the latest "
            "rounds: set appendfsync to always",
        )
    promised = server.get("used_memory", 0) + int(stats.get("reserved", 0))
    if server.get("maxmemory") and promised > 0.75 * server["maxmemory"]:
        yield Concern(
            "memory",
            f"Redis has used or promised {promised / server['maxmemory']:.0%} of maxmemory, and "
            "new rounds are refused at 80%: raise maxmemory, or shorten TAM_RETENTION",
        )
