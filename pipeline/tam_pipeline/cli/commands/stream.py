"""Reading the stream of endings: `tam consume` and `tam groups`."""

from contextlib import closing, suppress
from typing import Any, get_args

import click
import msgspec

from tam_pipeline.cli.connection import service_option
from tam_pipeline.cli.options import NAME, SECONDS
from tam_pipeline.cli.output.records import DataclassWriter, to_the_second
from tam_pipeline.cli.output.writers import Form, RecordWriter, format_option
from tam_pipeline.cli.signals import terminated_like_ctrl_c
from tam_pipeline.records import TAKEOVER_SECONDS, Group, Start, StoredEntry
from tam_pipeline.service import Service

_ENTRY_TABLE = ("entry_id", "id", "state", "total_value", "error")
_GROUP_TABLE = ("name", "consumers", "lag", "pending", "oldest unacknowledged")


class _Total(msgspec.Struct):
    """The one field of a result that the table shows."""

    total_value: float


@click.command()
@click.option("--group", required=True, metavar="NAME", help="Its members share the entries.")
@click.option("--count", type=click.IntRange(min=0), metavar="N", help="Stop after N entries.")
@click.option(
    "--from",
    "start",
    type=click.Choice(get_args(Start)),
    default="start",
    show_default=True,
    help="Where a new group begins.",
)
@click.option(
    "--takeover",
    type=SECONDS,
    default=TAKEOVER_SECONDS,
    show_default=True,
    help="Take over the entries that another member has held for this long.",
)
@format_option
@service_option
def consume(
    group: str, count: int | None, start: Start, takeover: float, form: Form, service: Service
) -> None:
    """Print each round's ending as it comes, with its result.

    An entry is acknowledged only after its line is written, so it may come twice but is never
    skipped. This waits through outages of Redis, until it is stopped or reaches --count.

    \b
    Example:
      tam consume --group billing >> endings.jsonl
    """
    steps = service.stream.consume(group, count=count, start=start, takeover=takeover)
    writer = RecordWriter(form, _ENTRY_TABLE if form == "table" else StoredEntry._fields)
    with terminated_like_ctrl_c(), suppress(KeyboardInterrupt), writer, closing(steps):
        for entry in filter(None, steps):
            writer.write(_entry_record(entry, form))  # which flushes


@click.command()
@click.option(
    "--delete",
    "unwanted",
    type=NAME,
    metavar="NAME",
    help="Forget a group, so that it holds no results back, and list the rest.",
)
@format_option
@service_option
def groups(unwanted: str | None, form: Form, service: Service) -> None:
    """List the consumer groups, and how far behind each is.

    `lag` counts the entries that a group has not read, and `pending` those that it has read but
    not acknowledged.

    \b
    Examples:
      tam groups
      tam groups --delete billing
    """
    if unwanted is not None:
        service.stream.delete_group(unwanted)
    found = service.stream.groups()
    with DataclassWriter(form, Group, _GROUP_TABLE, _group_row) as writer:
        writer.write_many(found)
    if form == "table" and not found:
        click.echo("There are no consumer groups.", err=True)


def _entry_record(entry: StoredEntry, form: Form) -> dict[str, Any]:
    record = entry._asdict()
    if entry.result and form == "table":
        record["total_value"] = msgspec.json.decode(entry.result, type=_Total).total_value
    elif entry.result:
        record["result"] = msgspec.Raw(entry.result)
    return record


def _group_row(group: Group) -> dict[str, Any]:
    row: dict[str, Any] = msgspec.to_builtins(group)
    if at := group.oldest_unacknowledged_at:
        row["oldest unacknowledged"] = f"{group.oldest_unacknowledged} ({to_the_second(at)})"
    return row
