"""Reading the streams: `tam consume` and `tam groups`."""

from contextlib import closing, suppress
from dataclasses import fields
from typing import Any, get_args

import click
import msgspec

from tam_pipeline.cli.connection import service_option
from tam_pipeline.cli.options import NAME, SECONDS
from tam_pipeline.cli.output.records import DataclassWriter, to_the_second
from tam_pipeline.cli.output.writers import Form, RecordWriter, format_option
from tam_pipeline.cli.signals import terminated_like_ctrl_c
from tam_pipeline.entries import entry_document
from tam_pipeline.pools.records import Assignment
from tam_pipeline.service import Service
from tam_pipeline.streams.records import (
    STREAMS,
    TAKEOVER_SECONDS,
    Group,
    ParkedEntry,
    Start,
    StoredEntry,
)

_ENTRY_COLUMNS = {
    "results": "entry_id id run state error result",
    "assignments": " ".join(["entry_id", *(field.name for field in fields(Assignment))]),
}
_ENTRY_TABLES = {
    "results": "entry_id id state total_value error",
    "assignments": "entry_id id pool task item worker state",
}
_GROUP_TABLE = (
    "name",
    "stream",
    "consumers",
    "lag",
    "pending",
    "failing",
    "parked",
    "oldest unacknowledged",
)

group_option = click.option(
    "--group", required=True, metavar="NAME", help="Its members share the entries."
)
stream_option = click.option(
    "--stream",
    type=click.Choice(STREAMS),
    default="results",
    show_default=True,
    help="Rounds' endings, or the changes of pools' assignments.",
)
start_option = click.option(
    "--from",
    "start",
    type=click.Choice(get_args(Start)),
    default="start",
    show_default=True,
    help="Where a new group begins.",
)
takeover_option = click.option(
    "--takeover",
    type=SECONDS,
    default=TAKEOVER_SECONDS,
    show_default=True,
    help="Take over the entries that another member has held for this long.",
)


class _Total(msgspec.Struct):
    """The one field of a result that the table shows."""

    total_value: float


@click.command()
@group_option
@stream_option
@click.option("--count", type=click.IntRange(min=0), metavar="N", help="Stop after N entries.")
@start_option
@takeover_option
@format_option
@service_option
def consume(
    group: str,
    stream: str,
    count: int | None,
    start: Start,
    takeover: float,
    form: Form,
    service: Service,
) -> None:
    """Print each round's ending as it comes, with its result.

    An entry is acknowledged only after its line is written, so it may come twice but is never
    skipped. This waits through outages of Redis, until it is stopped or reaches --count.

    \b
    Examples:
      tam consume --group billing >> endings.jsonl
      tam consume --group notices --stream assignments
    """
    steps = service.stream.consume(
        group, stream=stream, count=count, start=start, takeover=takeover
    )
    writer = RecordWriter(
        form, (_ENTRY_TABLES if form == "table" else _ENTRY_COLUMNS)[stream].split()
    )
    with terminated_like_ctrl_c(), suppress(KeyboardInterrupt), writer, closing(steps):
        for entry in filter(None, steps):
            writer.write(_entry_record(entry, form))  # which flushes


@click.command()
@click.option(
    "--delete",
    "unwanted",
    type=NAME,
    metavar="NAME",
    help="Forget a group and its parked entries, so that it holds no results back.",
)
@click.option(
    "--parked", "shown", type=NAME, metavar="NAME", help="List a group's parked entries instead."
)
@click.option(
    "--redeliver",
    type=NAME,
    metavar="NAME",
    help="Send a group's parked entries to it again, and end its webhooks' pause.",
)
@click.option(
    "--discard", type=NAME, metavar="NAME", help="Delete a group's parked entries for good."
)
@click.option("--entry", metavar="ENTRY_ID", help="Redeliver or discard only this one.")
@click.option("--stream", type=click.Choice(STREAMS), help="Only this stream.  [default: all]")
@format_option
@service_option
def groups(
    unwanted: str | None,
    shown: str | None,
    redeliver: str | None,
    discard: str | None,
    entry: str | None,
    stream: str | None,
    form: Form,
    service: Service,
) -> None:
    """List the consumer groups, and how far behind each is.

    `lag` counts the entries that a group has not read, `pending` those that it has read but not
    acknowledged, `failing` the webhooks that will be tried again, and `parked` those that it has
    set aside until they are redelivered or discarded.

    \b
    Examples:
      tam groups
      tam groups --parked billing
      tam groups --redeliver billing
      tam groups --discard billing --entry 1772442000125-0
      tam groups --delete billing
    """
    if [unwanted, shown, redeliver, discard].count(None) < 3:
        raise click.UsageError("Give only one of --delete, --parked, --redeliver and --discard.")
    if entry is not None and redeliver is None and discard is None:
        raise click.UsageError("Give --entry with --redeliver or --discard.")
    if shown is not None:
        _print_parked(list(service.stream.parked(shown, stream)), form)
        return
    if redeliver is not None:
        number = service.stream.redeliver(redeliver, stream, entry)
        click.echo(f"Parked entries sent again: {number:,}.", err=True)
    if discard is not None:
        number = service.stream.discard(discard, stream, entry)
        click.echo(f"Parked entries discarded: {number:,}.", err=True)
    if unwanted is not None:
        service.stream.delete_group(unwanted, stream)
    found = service.stream.groups(stream)
    with DataclassWriter(form, Group, _GROUP_TABLE, _group_row) as writer:
        writer.write_many(found)
    if form == "table" and not found:
        click.echo("There are no consumer groups.", err=True)


def _print_parked(entries: list[ParkedEntry], form: Form) -> None:
    with DataclassWriter(form, ParkedEntry) as writer:
        writer.write_many(entries)
    if form == "table" and not entries:
        click.echo("The group has no parked entries.", err=True)


def _entry_record(entry: StoredEntry, form: Form) -> dict[str, Any]:
    record = entry_document(entry)
    if entry.result and form == "table":
        record["total_value"] = msgspec.json.decode(entry.result, type=_Total).total_value
    return record


def _group_row(group: Group) -> dict[str, Any]:
    row: dict[str, Any] = msgspec.to_builtins(group)
    if at := group.oldest_unacknowledged_at:
        row["oldest unacknowledged"] = f"{group.oldest_unacknowledged} ({to_the_second(at)})"
    return row
