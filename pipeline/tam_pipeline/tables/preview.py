"""Describes how a table was read, for a person to check."""

from contextlib import suppress

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables.cells import column_letters, shown
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.reading import ColumnReading, Question, SampleRow, TableReading
from tam_pipeline.tables.schema import IGNORE, plain_name

_ROWS = 8
_LONGEST_CELL = 200


def describe(table: Table, questions: list[Question]) -> TableReading:
    """A column that some choice names was read only on an assumed answer, so it has no field."""
    in_doubt: set[int] = set()
    for flag in (
        f for each in questions for c in each.choices for f in c.options.get("column", ())
    ):
        if flag.startswith(f"{table.schema.name}.") and (heading := flag.partition("=")[2]):
            with suppress(InvalidInput):  # it may be a heading under another header
                in_doubt.update(table.find(heading))
    columns = []
    for index in table.columns:
        field = None if index in in_doubt else table.field_at.get(index, IGNORE)
        description = table.meaning(field) if field else "in question"
        letters, heading = column_letters(index), "".join(table.wordings(index)[:1])
        reference = table.reference([index])
        columns.append(ColumnReading(letters, heading, field, description, reference))
    fields = [*table.schema.fields, IGNORE, *table.fields]
    if family := table.schema.family:
        names = (plain_name(column.heading).removeprefix(f"{family}.") for column in columns)
        fields += [f"{family}.{name}" for name in names if 0 < len(name) <= 30 and "=" not in name]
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
