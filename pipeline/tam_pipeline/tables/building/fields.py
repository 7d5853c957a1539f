"""The fields that take one value from a cell."""

from collections.abc import Iterable
from functools import cache
from itertools import chain
from typing import Any

from tam_pipeline.tables.cells import BadCell, Cell, shown
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.values.bids import truth_of
from tam_pipeline.tables.values.ids import read_id
from tam_pipeline.tables.values.numbers import NumberReader, is_percentage
from tam_pipeline.tables.values.percentages import Convert, on_one_scale
from tam_pipeline.text import quote

Records = dict[int, dict[str, Any]]  # such as the workers or the tasks, by row


def read_records(table: Table) -> Records:
    records: Records = {row: {} for row in table.rows}
    numbers = number_reader(table)
    for field in table.fields:
        values: Iterable[tuple[int, Any]] = ()
        match table.schema.kind_of(field):
            case "text":
                values = table.read(field, read_id, lambda texts: texts)
            case "number":
                values = _read_numbers(table, field, numbers)
            case "truth":
                values = table.read(field, read_truth)
        group, _, name = field.rpartition(".")
        for row, value in values:
            (records[row].setdefault(group, {}) if group else records[row])[name] = value
    table.notes.raise_problems()  # or one bad id would be reported wherever it is named
    return records


def read_truth(cell: Cell) -> bool:
    if (truth := truth_of(shown(cell))) is None:
        raise BadCell(f"{quote(shown(cell))} is neither a yes nor a no, such as TRUE and FALSE")
    return truth


def rule_of(column: str) -> tuple[str, str | None]:
    """Returns the attribute and the operator, if any, that a `requires.` column names."""
    name = column.removeprefix("requires.")
    attribute, _, operator = name.rpartition(".")
    is_operator = attribute and operator in ("all", "min", "max")
    return (attribute, operator) if is_operator else (name, None)


def _read_numbers(table: Table, field: str, numbers: NumberReader) -> Iterable[tuple[int, Any]]:
    @cache
    def scaled() -> Convert:  # a column of plain numbers never needs it
        percentages = numbers.of(filter(is_percentage, set(table.column(field).cells)))
        return on_one_scale(numbers, percentages, table.options.percent_scale, mixed=False)

    return table.read(field, lambda cell: scaled()(cell), numbers.plain_column)


def number_reader(table: Table) -> NumberReader:
    """Returns a reader that knows which decimal mark the table's numbers show."""
    delimiter = table.sheet.delimiter
    numeric = (table.column(field).cells for field in table.fields if _holds_numbers(table, field))
    # Attributes show the decimal mark too, except where their comma may be a list's.
    others = (table.column(f).cells for f in table.fields if f.startswith("attributes."))
    hints = (
        cell
        for cell in chain.from_iterable(others)
        if isinstance(cell, str) and ("," not in cell or delimiter == ";")
    )
    return NumberReader(table.options.decimal, delimiter, chain(*numeric, hints))


def _holds_numbers(table: Table, field: str) -> bool:
    return table.schema.kind_of(field) == "number" or rule_of(field)[1] in ("min", "max")
