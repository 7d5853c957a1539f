"""The fields that take one text or one number from a cell."""

from collections.abc import Iterable
from functools import cache
from itertools import chain
from typing import Any

from tam_pipeline.tables.attributes import rule_of
from tam_pipeline.tables.ids import read_id
from tam_pipeline.tables.inference.percent_scale import Convert, on_one_scale
from tam_pipeline.tables.numbers import NumberReader, is_percentage
from tam_pipeline.tables.schema import COORDINATES, QUANTITIES
from tam_pipeline.tables.table import Table

Records = dict[int, dict[str, Any]]  # such as the workers or the tasks, by row

_TEXTS = ("id", "type", "requester")


def read_records(table: Table) -> Records:
    records: Records = {row: {} for row in table.rows}
    numbers = number_reader(table)
    for field in table.fields:
        values: Iterable[tuple[int, Any]]
        if field in _TEXTS:
            values = table.read(field, read_id, lambda texts: texts)
        elif field in QUANTITIES or field in COORDINATES:
            values = _read_numbers(table, field, numbers)
        else:
            continue
        group, _, name = field.rpartition(".")
        for row, value in values:
            (records[row].setdefault(group, {}) if group else records[row])[name] = value
    return records


def _read_numbers(table: Table, field: str, numbers: NumberReader) -> Iterable[tuple[int, Any]]:
    @cache
    def scaled() -> Convert:  # a column of plain numbers never needs it
        percentages = numbers.of(filter(is_percentage, set(table.column(field).cells)))
        return on_one_scale(numbers, percentages, table.options.percent_scale)

    return table.read(field, lambda cell: scaled()(cell), numbers.plain_column)


def number_reader(table: Table) -> NumberReader:
    """Returns a reader that knows which decimal mark the table's numbers show."""
    delimiter = table.sheet.delimiter
    numeric = (table.column(field).cells for field in table.fields if _holds_numbers(field))
    # Attributes show the decimal mark too, except where their comma may be a list's.
    others = (table.column(f).cells for f in table.fields if f.startswith("attributes."))
    hints = (
        cell
        for cell in chain.from_iterable(others)
        if isinstance(cell, str) and ("," not in cell or delimiter == ";")
    )
    return NumberReader(table.options.decimal, delimiter, chain(*numeric, hints))


def _holds_numbers(field: str) -> bool:
    return field in QUANTITIES or field in COORDINATES or rule_of(field)[1] in ("min", "max")
