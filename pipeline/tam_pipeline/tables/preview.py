"""Describes how a table was read, for a person to check."""

from collections.abc import Container

from tam_pipeline.tables.cells import column_letters, shown
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.reading import ColumnReading, SampleRow, TableReading
from tam_pipeline.tables.schema import IGNORE, plain_name

_ROWS = 8
_LONGEST_CELL = 200


def describe(table: Table, in_doubt: Container[int]) -> TableReading:
    """The columns `in_doubt` were read only on an assumed answer."""
    columns = []
    for index in table.columns:
        field = None if index in in_doubt else table.field_at.get(index, IGNORE)
        description = table.meaning(field) if field else "in question"
        letters, heading = column_letters(index), "".join(table.wordings(index)[:1])
        columns.append(
            ColumnReading(letters, heading, field, description, table.reference([index]))
        )
    fields = [*table.schema.fields, IGNORE, *table.fields]
    if family := table.schema.family:
        names = (plain_name(column.heading).removeprefix(f"{family}.") for column in columns)
        fields += [
            f"{family}.{name}" for name in names if name and len(name) <= 30 and "=" not in name
        ]
    return TableReading(
        table=table.schema.name,
        file=table.sheet.file,
        sheet=table.sheet.title,
        header_row=table.header.row.number,
        row_count=len(table.rows),
        columns=columns,
        rows=[_sample(table, number) for number in table.rows[:_ROWS]],
        above=[_sample(table, row.number) for row in table.header.above[-_ROWS:]],
        meanings={field: table.meaning(field) for field in fields},
    )


def _sample(table: Table, number: int) -> SampleRow:
    cells = (table.sheet.columns[index].get(number) for index in table.columns)
    return SampleRow(
        number, ["" if cell is None else shown(cell)[:_LONGEST_CELL] for cell in cells]
    )
