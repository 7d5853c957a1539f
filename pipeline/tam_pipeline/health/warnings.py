"""The warnings that follow from a deployment's state. Nothing here reads Redis."""

from collections.abc import Iterator
from typing import Any

from tam_pipeline.health.records import Health, HealthWarning
from tam_pipeline.ledger.durability import risks
from tam_pipeline.streams.records import ARCHIVE_GROUP, Group
from tam_pipeline.text import duration, quote

_ARCHIVE_LAG_SECONDS = 60


def work_warnings(health: Health, overdue: int) -> Iterator[HealthWarning]:
    """`overdue` counts the open rounds past their deadline, which a Celery worker would queue."""
    waiting = health.rounds["queued"] + health.rounds["running"] + overdue
    waiting += sum(pool.round_due and pool.waiting_items > 0 for pool in health.pools)
    if waiting and not health.celery_workers:
        rounds = "1 round waits" if waiting == 1 else f"{waiting:,} rounds wait"
        yield HealthWarning(
            "no_celery_worker", f"{rounds} and no Celery worker is alive: start `tam worker`"
        )
    for pool in health.pools:
        if pool.failing:
            message = f"pool {pool.name!r} keeps trying, but its latest round failed"
            yield HealthWarning("pool_failing", f"{message}: {pool.last_error}")
        if pool.outranked:
            yield HealthWarning(
                "requester_outranked",
                f"in pool {pool.name!r}, the tasks of {_named(pool.outranked)} have only lost to "
                "harder ones for an hour: use the mechanism tam-share, or add workers",
            )
        if pool.held_back and pool.waiting_items:
            yield HealthWarning(
                "requester_held_back",
                f"in pool {pool.name!r}, the assignments of {_named(pool.held_back)} take most of "
                "Redis's room, so further offers wait: raise maxmemory, or shorten TAM_RETENTION",
            )
    for name in sorted({*health.groups_holding_back} - {ARCHIVE_GROUP}):
        yield HealthWarning(
            "group_holds_results",
            f"consumer group {name!r} holds back results that are past their retention: "
            f"run its consumer, or `tam groups --delete {name}`",
        )
    for group in health.groups:
        if group.name != ARCHIVE_GROUP:  # whose archiver reports its own faults
            yield from _delivery_warnings(group)


def _delivery_warnings(group: Group) -> Iterator[HealthWarning]:
    who = f"consumer group {group.name!r} ({group.stream})"
    error = f" (last error: {group.last_error})" if group.last_error else ""
    redeliver, discard, delete = (
        f"`tam groups --{step} {group.name} --stream {group.stream}`"
        for step in ("redeliver", "discard", "delete")
    )
    if group.stopped:
        yield HealthWarning(
            "webhooks_stopped",
            f"{who} sends nothing, since its receiver answered 410 Gone: start its sender with "
            f"another URL, go on with {redeliver}, or {delete}",
        )
    elif group.failing:
        until = group.paused_until
        pause = f", and pauses until {until:%Y-%m-%d %H:%M:%S} UTC" if until else ""
        yield HealthWarning(
            "webhooks_failing",
            f"{who} keeps trying to deliver {_entries(group.failing)}{pause}{error}: "
            "check its receiver",
        )
    if group.parked:
        yield HealthWarning(
            "entries_parked",
            f"{who} has parked {_entries(group.parked)}{error}: mend the cause and {redeliver}, "
            f"or {discard}",
        )


def _entries(number: int) -> str:
    return "1 entry" if number == 1 else f"{number:,} entries"


def archive_warnings(health: Health, now: float) -> Iterator[HealthWarning]:
    oldest = (each.oldest_unacknowledged_at for each in health.groups if each.name == ARCHIVE_GROUP)
    lag = max((now - at.timestamp() for at in oldest if at), default=0)
    if lag > _ARCHIVE_LAG_SECONDS or ARCHIVE_GROUP in health.groups_holding_back:
        yield HealthWarning(
            "archive_behind",
            f"the archive is {duration(lag)} behind, and nothing leaves Redis before it is "
            "archived: check that `tam archive` runs, and that its database answers",
        )


def sentinel_warnings(minority: str | None) -> Iterator[HealthWarning]:
    if minority:
        yield HealthWarning(
            "sentinel_minority",
            f"Redis gives no receipts or results while a replica is missing, because {minority}: "
            "start the Sentinels, or mend the network",
        )


def server_warnings(server: dict[str, Any], stats: dict[str, str]) -> Iterator[HealthWarning]:
    for code, risk in risks(server).items():
        yield HealthWarning(code, f"Redis {risk}")
    if (
        server.get("aof_enabled") != 0
        and (fsync := server.get("appendfsync", "always")) != "always"
    ):
        yield HealthWarning(
            "late_persistence",
            f"Redis persists with a delay (appendfsync {fsync}), so a crash can lose the latest "
            "rounds: set appendfsync to always",
        )
    promised = server.get("used_memory", 0) + int(stats.get("reserved", 0))
    if server.get("maxmemory") and promised > 0.75 * server["maxmemory"]:
        yield HealthWarning(
            "memory",
            f"Redis has used or promised {promised / server['maxmemory']:.0%} of maxmemory, and "
            "new rounds are refused at 80%: raise maxmemory, or shorten TAM_RETENTION",
        )


def _named(requesters: list[str | None]) -> str:
    return ", ".join(f"requester {quote(name)}" if name else "no requester" for name in requesters)
