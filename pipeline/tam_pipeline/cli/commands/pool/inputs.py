"""What the pool's commands read: workers and tasks from JSON or tables, and changes to fields."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import click

from tam_pipeline.cli.output.writers import warn
from tam_pipeline.cli.table_inputs import table_flags, take_tables
from tam_pipeline.cli.values import Value, values_in
from tam_pipeline.errors import InvalidInput
from tam_pipeline.paging import every
from tam_pipeline.readers.files import read_values
from tam_pipeline.service import Service
from tam_pipeline.sources import source_name
from tam_pipeline.tables import is_workbook

changes_argument = click.argument("file", required=False, type=click.Path(readable=False))

_FURTHER_COLUMNS: dict[str, Any] = {
    "tasks": {"paused": "truth", "expires_in": "number", "complete_within": "number"},
    "workers": {"available": "truth", "quota": "number", "blocked": "truth"},
}


def member_inputs(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds FILE... and the flags of tables. `members_in` takes their values."""
    files = click.argument("files", metavar="[FILE]...", nargs=-1, type=click.Path(readable=False))
    return files(table_flags(command))


def members_in(
    kind: Literal["tasks", "workers"],
    pool: str,
    files: Sequence[str],
    flags: dict[str, Any],
    service: Service,
) -> Iterator[Value]:
    """Reads every table before it yields anything, so that a question about one adds nothing."""
    named, options = take_tables(flags)
    tables: list[str | Mapping[str, str]] = [path for path in files if _is_table(path)]
    if not files and not named:
        raise click.UsageError(f"Give a FILE ('-' for standard input), or --{kind}.")
    if tables := tables + [named] * bool(named):
        from tam_pipeline.tables.reader import TableReader

        reader, rows = TableReader(service.limits, options, warn), []
        joined = every(lambda after: service.pools.workers(pool, after)) if kind == "tasks" else ()
        known = [worker.id for worker in joined]
        for table in tables:
            name = source_name(table if isinstance(table, str) else next(iter(table.values())))
            records = reader.records(table, kind, extra=_FURTHER_COLUMNS[kind], workers=known)
            rows += [(name, record) for record in records]
        yield from rows
    yield from values_in([path for path in files if not _is_table(path)], service.limits)


def given_fields(file: str | None, flags: dict[str, Any], service: Service) -> dict[str, Any]:
    """Returns the fields of the JSON object in the file, with the flags that were given."""
    given = {name: value for name, value in flags.items() if value is not None}
    if file is None:
        return given
    match list(read_values(file, service.limits)):
        case [(_, dict(fields))]:
            return fields | given
        case [InvalidInput() as error, *_]:
            raise error
    raise InvalidInput(f'{source_name(file)}: give one JSON object, like {{"paused": true}}')


def _is_table(path: str) -> bool:
    suffix = Path(path.lower().removesuffix(".gz")).suffix
    return suffix in (".csv", ".tsv") or is_workbook(path)
