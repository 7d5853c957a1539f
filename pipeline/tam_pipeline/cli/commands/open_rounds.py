"""Rounds that take their requests one at a time: open, add, withdraw, close, leftover."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click
import msgspec

from tam_pipeline.cli.batch import BatchRun, attempts, print_done, print_statuses
from tam_pipeline.cli.connection import service_option
from tam_pipeline.cli.inputs import RoundSource, round_inputs
from tam_pipeline.cli.options import (
    NAME,
    SECONDS,
    files_argument,
    id_argument,
    ids_argument,
    json_only_option,
)
from tam_pipeline.cli.output.notices import NoticeWriter
from tam_pipeline.cli.output.records import DataclassWriter
from tam_pipeline.cli.output.writers import Form, format_option, warn, write_json
from tam_pipeline.cli.values import add_values, apply_to_values, values_in
from tam_pipeline.readers.files import read_values
from tam_pipeline.rounds.open_rounds.leftover import leftover as leftover_of
from tam_pipeline.rounds.records import RequestReceipt
from tam_pipeline.service import Service


@click.command("open")
@round_inputs
@click.option("--closes-in", type=SECONDS, help="Close by itself after this long.")
@click.option("--max-tasks", type=int, metavar="N", help="Close by itself at N requests.")
@click.option(
    "--pseudonyms",
    is_flag=True,
    help="Give workers fresh aliases in a fresh order. An exact effort can still give one away.",
)
@click.option(
    "--publish", multiple=True, metavar="ATTRIBUTE", help="Show it in the notice. Repeatable."
)
@format_option
@service_option
def open_round(
    source: RoundSource,
    closes_in: float | None,
    max_tasks: int | None,
    pseudonyms: bool,
    publish: Sequence[str],
    form: Form,
    service: Service,
) -> None:
    """Open a round that has only workers, and print its notice.

    The notice is for the requesters. It lists the workers, and commits to the seed before any
    request arrives.

    \b
    Example:
      tam open roster.json --id monday --closes-in 3600 --publish languages > notice.json
    """

    def open_one(document: Any) -> dict[str, Any]:
        notice, again, warnings = service.open_rounds.open(
            document,
            closes_in=closes_in,
            max_tasks=max_tasks,
            pseudonyms=pseudonyms,
            publish=publish,
        )
        if again:
            state = service.rounds.status(notice["id"]).state
            warn(f"round {notice['id']!r} was opened before, and is {state}: nothing changed")
        elif pseudonyms:
            warn("an exact effort, capacity or published attribute can still give a worker away")
        for warning in warnings:
            warn(f"round {notice['id']!r}: {warning}")
        return notice

    with BatchRun("Opening rounds") as run:
        run.each(apply_to_values(open_one, source.documents()), NoticeWriter(form).write)


@click.command()
@id_argument
@files_argument
@format_option
@service_option
def add(round_id: str, files: Sequence[str], form: Form, service: Service) -> None:
    """Add requests to an open round, and print a receipt for each.

    FILE holds a task, an array of tasks or JSON Lines. Each is accepted or refused on its own.

    \b
    Example:
      echo '{"id": "t1", "preferences": ["w1", "w2"]}' | tam add monday -
    """
    add, values = partial(service.open_rounds.add_many, round_id), values_in(files, service.limits)
    add_values(add, values, DataclassWriter(form, RequestReceipt), "Adding requests")


@click.command()
@id_argument
@click.argument("task_ids", metavar="TASK...", nargs=-1, required=True, type=NAME)
@format_option
@service_option
def withdraw(round_id: str, task_ids: Sequence[str], form: Form, service: Service) -> None:
    """Take requests back from a round that is still open.

    \b
    Example:
      tam withdraw monday t1
    """
    take_back = partial(service.open_rounds.withdraw, round_id)
    print_done(take_back, task_ids, form, {"id": round_id}, "task", "withdrawn")


@click.command()
@ids_argument
@format_option
@service_option
def close(round_ids: Sequence[str], form: Form, service: Service) -> None:
    """Close open rounds to requests, and queue them.

    \b
    Example:
      tam close monday && tam result monday --wait
    """
    print_statuses(attempts(service.open_rounds.close, round_ids), form, "Closing rounds")


@click.command()
@click.argument("name", metavar="ID|FILE", type=click.Path(readable=False))
@json_only_option
@service_option
def leftover(name: str, service: Service) -> None:
    """Print what a finished round leaves for the next, as a round.

    That is the workers who still have room, and the tasks that still want workers. The argument
    is an export if it is '-', has a '/' or names a file, and else a round's id.

    \b
    Examples:
      tam leftover monday | tam submit - --id tuesday
      tam leftover ./monday-export.json
    """
    if name == "-" or "/" in name or not name.isascii() or Path(name).is_file():
        rounds = apply_to_values(leftover_of, read_values(name, service.limits))
    else:
        rounds = iter([service.open_rounds.leftover(name)])
    with BatchRun("Reading exports") as run:
        run.each(rounds, lambda round_: write_json(msgspec.json.encode(round_)))
