"""`tam status`: of some rounds, or of the whole deployment."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any

import click
import msgspec

from tam_pipeline.cli.batch import attempts, print_statuses
from tam_pipeline.cli.connection import service_option
from tam_pipeline.cli.options import check_run, optional_ids_argument, run_option
from tam_pipeline.cli.output.pools import pool_line
from tam_pipeline.cli.output.terminal import printable, show
from tam_pipeline.cli.output.writers import Form, RecordWriter, format_option, warn, write_json
from tam_pipeline.errors import NotFound
from tam_pipeline.health.records import Health
from tam_pipeline.paging import every
from tam_pipeline.rounds.records import STATES, State, Status
from tam_pipeline.service import Service
from tam_pipeline.streams.records import Group
from tam_pipeline.text import duration

_LABEL_WIDTH = len("Consumer groups  ")


@click.command()
@optional_ids_argument
@click.option("--state", type=click.Choice(STATES), help="List the rounds in this state.")
@run_option
@click.option("--runs", is_flag=True, help="List every run that has had each ID, newest first.")
@format_option
@service_option
def status(
    round_ids: Sequence[str],
    state: State | None,
    run: str | None,
    runs: bool,
    form: Form,
    service: Service,
) -> None:
    """Show where rounds stand or, with no ID, the deployment's health.

    \b
    Examples:
      tam status
      tam status monday tuesday
      tam status monday --runs
      tam status --state failed
    """
    if round_ids and state:
        raise click.UsageError("Give either IDs or --state.")
    if runs and (run is not None or not round_ids):
        raise click.UsageError("Give IDs, and no --run, with --runs.")
    check_run(run, round_ids)
    if runs:
        print_statuses(_runs(service, round_ids), form, "Listing runs")
    elif round_ids:
        statuses = attempts(partial(service.rounds.status, run=run), round_ids)
        print_statuses(statuses, form, "Reading statuses")
    elif state:
        print_statuses(service.rounds.in_state(state), form, "Listing rounds")
    else:
        _print_health(service.health(), form)


def _runs(service: Service, round_ids: Sequence[str]) -> Iterator[Status | NotFound]:
    for round_id in round_ids:
        try:
            yield from every(partial(service.rounds.runs, round_id))
        except NotFound as error:
            yield error


def _print_health(health: Health, form: Form) -> None:
    if form == "json":
        write_json(msgspec.json.encode(health))
    elif form == "table":
        show(_health_lines(health))
    else:
        row = _health_row(health)
        RecordWriter(form, list(row)).write(row)
        for warning in health.warnings:  # the row has no place for them
            warn(warning.message)


def _health_row(health: Health) -> dict[str, Any]:
    return {
        "redis": health.redis,
        **{str(state): count for state, count in health.rounds.items()},
        "oldest_waiting_seconds": health.oldest_waiting_seconds,
        "rounds_per_second": health.rounds_per_second,
        "celery_workers": len(health.celery_workers),
        "groups": len(health.groups),
        "used_memory": health.used_memory,
        "max_memory": health.max_memory,
    }


def _health_lines(health: Health) -> Iterator[str]:
    """What is wrong comes first."""
    for warning in health.warnings:
        yield f"{click.style('warning:', fg='yellow', bold=True)} {printable(warning.message)}"
    if not health.warnings:
        yield click.style("No warnings.", fg="green", bold=True)
    yield ""
    for label, lines in _facts(health).items():
        for number, line in enumerate(lines):
            heading = ("" if number else label).ljust(_LABEL_WIDTH)
            yield click.style(heading, bold=True) + printable(line)


def _facts(health: Health) -> dict[str, list[str]]:
    rounds, oldest = health.rounds, health.oldest_waiting_seconds
    longest_wait = "" if oldest is None else f"; the oldest has waited {duration(oldest)}"
    failures = "  (see `tam status --state failed`)" if rounds["failed"] else ""
    celery_workers = [
        f"{worker.name}, {worker.processes} process{'' if worker.processes == 1 else 'es'}"
        for worker in health.celery_workers
    ]
    return {
        "Under way": [_counts(health, "open", "queued", "running") + longest_wait],
        "Ended": [_counts(health, "done", "failed", "cancelled") + failures],
        "Throughput": [f"{health.rounds_per_second:,g} rounds a second over the last minute"],
        "Celery workers": celery_workers or ["none alive"],
        "Pools": [pool_line(pool) for pool in health.pools] or ["none"],
        "Consumer groups": [_group_line(group) for group in health.groups] or ["none"],
        "Redis": [health.redis],
        "Memory": [_memory(health.used_memory, health.max_memory)],
    }


def _counts(health: Health, *states: State) -> str:
    return ", ".join(f"{health.rounds[state]:,} {state}" for state in states)


def _group_line(group: Group) -> str:
    stream = "" if group.stream == "results" else f" ({group.stream})"
    failing = f"; {group.failing:,} failing" if group.failing else ""
    parked = f"; {group.parked:,} parked" if group.parked else ""
    return f"{group.name}{stream}: {_backlog(group)}{failing}{parked}"


def _backlog(group: Group) -> str:
    if group.oldest_unacknowledged_at is None:
        return "up to date"
    age = (datetime.now(UTC) - group.oldest_unacknowledged_at).total_seconds()
    unread = "some" if group.lag is None else f"{group.lag:,}"
    return f"{unread} unread, {group.pending:,} in hand; the oldest is {duration(max(0, age))} old"


def _memory(used: int | None, most: int | None) -> str:
    if used is None:
        return "unknown: this Redis user may not run INFO, so no setting or limit is checked"
    limit = f" of {most / 2**20:,.1f} MB ({used / most:.0%})" if most else ", with no limit set"
    return f"{used / 2**20:,.1f} MB{limit}"
