"""`tam read`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import click
import msgspec

from tam_pipeline.cli.batch import BatchRun
from tam_pipeline.cli.inputs import RoundSource, round_inputs
from tam_pipeline.cli.options import json_only_option
from tam_pipeline.cli.output.writers import printable, warn, write_json
from tam_pipeline.errors import InvalidInput, located
from tam_pipeline.tables import is_workbook
from tam_pipeline.tables.options import TableOptions
from tam_pipeline.tables.reading import Reading, Unanswered
from tam_pipeline.text import counted, quote


@click.command()
@round_inputs
@json_only_option
def read(source: RoundSource) -> None:
    """Print the round that tables hold as JSON, without solving it.

    Standard error says what each column was read as.

    \b
    Example:
      tam read --tasks responses.csv --workers clubs.csv > round.json
    """
    source.require_tasks()
    with BatchRun("Reading rounds") as run:
        run.each(_rounds(source), lambda round_: write_json(msgspec.json.encode(round_)))


def _rounds(source: RoundSource) -> Iterator[Any]:
    if source.tables:
        yield _explained(source.reader().preview(source.tables, source.overrides))
    for path in source.files:
        if is_workbook(path):
            yield _explained(source.reader().preview(path, source.overrides))
            continue
        documents = replace(source, files=[path], tables={}, options=TableOptions()).documents()
        yield from (
            _checked(*each, source) if isinstance(each, tuple) else each for each in documents
        )


def _checked(place: str, round_: Any, source: RoundSource) -> Any:
    from tam_pipeline.validation.validate import check_round

    try:
        check_round(round_, source.limits)
    except InvalidInput as error:
        return located(error, place)
    return round_


def _explained(reading: Reading) -> dict[str, Any] | InvalidInput:
    for table in reading.tables:
        sheet = f", sheet {quote(table.sheet)}" if table.sheet else ""
        header = f"headings in row {table.header_row}" if table.header_row else "no headings"
        lines = [f"{table.table}: {table.file}{sheet}, {header}, {counted(table.row_count, 'row')}"]
        for column in table.columns:
            field = f" ({column.field})" if column.field else ""
            lines.append(f"  {column.letters} {quote(column.heading)}: {column.description}{field}")
        click.echo("\n".join(map(printable, lines)), err=True)
    for warning in reading.warnings:
        warn(warning)
    if reading.questions:
        return Unanswered.of(reading.questions)
    return InvalidInput(*reading.problems) if reading.round is None else reading.round
