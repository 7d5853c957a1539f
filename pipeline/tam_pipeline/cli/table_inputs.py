"""The flags that name tables and say how to read them, for every command that takes tables."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, get_args

import click

from tam_pipeline.tables.options import (
    ROUND_OPTIONS,
    DecimalMark,
    PercentScale,
    Repeats,
    SuspectRows,
    TableOptions,
)

_TABLES = {
    "workers": "A table of workers: CSV, TSV, xlsx, xls or ods. Without it, those the tasks name.",
    "tasks": "A table of tasks, such as a form's export.",
    "pairs": "A table with a row for each pair of task and worker, or a grid of them.",
    "conflicts": "A table of the pairs of task and worker that are forbidden, or a grid of them.",
    "task_types": "A table of each task type's difficulty.",
    "requesters": "A table of the requesters' shares, for --priority fair or tam-share.",
}
_FLAGS = (
    click.option(
        "--column",
        metavar="TABLE.FIELD=HEADING",
        multiple=True,
        help="Read a column as this field, such as tasks.id=Email. Repeatable.",
    ),
    click.option(
        "--sheet",
        metavar="TABLE=TITLE",
        multiple=True,
        help="Read a workbook's sheet as this table, such as tasks=Responses. Repeatable.",
    ),
    click.option(
        "--header-row",
        metavar="TABLE=N",
        multiple=True,
        help="The row that holds a table's headings, or 0 if none does. Repeatable.",
    ),
    click.option(
        "--encoding",
        metavar="NAME",
        help="The encoding of text that is neither Unicode nor Windows-1252, such as cp1250.",
    ),
    click.option(
        "--accept-all",
        is_flag=True,
        help="Let a task that says nothing of whom it accepts take any worker.",
    ),
    click.option(
        "--ranked",
        is_flag=True,
        help="Read an order as a ranking: ranks, yes above maybe, or the order within a cell.",
    ),
    click.option(
        "--accept",
        metavar="BIDS",
        multiple=True,
        help="The bids that accept, best first: words, a range such as 5..3, or blank.",
    ),
    click.option(
        "--repeats",
        type=click.Choice(get_args(Repeats)),
        help="Which row counts where an id has several.",
    ),
    click.option(
        "--suspect-rows",
        type=click.Choice(get_args(SuspectRows)),
        help="What to do with rows that look like totals or further headers.",
    ),
    click.option(
        "--decimal",
        type=click.Choice(get_args(DecimalMark)),
        help="The decimal mark in tables, where a number such as 1,234 leaves it open.",
    ),
    click.option(
        "--percent-scale",
        type=click.Choice(get_args(PercentScale)),
        help="The plain number that stands for 100%, where a table mixes the two.",
    ),
)


def reading_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the flags that say how to read a table. `take_options` takes their values."""
    for flag in reversed(_FLAGS):
        flag(command)
    return command


def table_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds those, and a flag for each table's file. `take_tables` takes their values."""
    reading_flags(command)
    for kind, help_ in reversed(_TABLES.items()):
        click.option(f"--{kind.replace('_', '-')}", metavar="FILE", help=help_)(command)
    return command


def take_options(values: dict[str, Any]) -> TableOptions:
    """Removes the values of `reading_flags`, and returns them as options."""
    names = (field.name for field in fields(TableOptions) if field.name not in ROUND_OPTIONS)
    return TableOptions(**{name: value for name in names if (value := values.pop(name, None))})


def take_tables(values: dict[str, Any]) -> tuple[dict[str, str], TableOptions]:
    """Removes the flags' values, and returns the path of each table and how to read them."""
    paths = {kind: path for kind in _TABLES if (path := values.pop(kind, None)) is not None}
    if paths and paths.keys().isdisjoint(("workers", "tasks", "pairs")):
        raise click.UsageError("Tables need --tasks or --pairs as well.")
    return paths, take_options(values)
