"""The checks that a table passes once its columns are named, and before its values are read."""

from bisect import bisect_left
from collections.abc import Iterable
from itertools import chain, islice, product

from tam_pipeline.market.limits import Limits
from tam_pipeline.tables.cells import shown
from tam_pipeline.tables.inference.suspect_rows import suspect_rows, tallies
from tam_pipeline.tables.numbers import looks_numeric
from tam_pipeline.tables.schema import LISTS, QUANTITIES, plain_name
from tam_pipeline.tables.table import GRID, Table
from tam_pipeline.text import quote


def check_table(table: Table, limits: Limits) -> None:
    """Leaves only the rows of data in the table, each with its required cells filled."""
    _check_unread_columns(table)
    table.notes.raise_problems()
    read = table.read_columns()
    required = [table.fields[name][0] for name in table.schema.required if name in table.fields]
    _check_rows_above(table, read)
    _check_stray_cells(table)
    _check_spills(table, set(read) - {required[0]})
    _skip_unread_rows(table, read)
    _settle_suspect_rows(table, required[0])
    if len(table.rows) > table.schema.max_rows(limits):
        raise table.schema.too_many_rows(table.name, limits)
    if _merges_are_unread(table, read):
        _check_filled(table, [index for index in required if table.field_at[index] != "value"])
    _check_footnote(table, required[0])
    if table.options.repeats and "id" in table.fields:
        _drop_repeats(table)
    table.notes.raise_problems()


def _check_unread_columns(table: Table) -> None:
    present = {*table.fields, *table.named}
    if not present.isdisjoint(("ranking", GRID)):
        present.add("preferences")
    for index in table.unbound():
        heading = table.heading(index)
        name = plain_name(heading)
        meant = table.schema.meant_by(name, present)
        if meant is None or meant in table.named:
            table.notes.ignore_column(table.name, heading)
            continue
        message = f"unknown column {quote(heading)}: did you mean {meant}?"
        table.refuse_column(index, message, meant if table.schema.knows(meant) else None)


def _check_rows_above(table: Table, read: list[int]) -> None:
    """Titles may stand above the header. Data may not, as when a sort has moved the header."""
    above, header = table.header.above, table.header.row.number
    numeric = [index for index in read if table.field_at[index] in QUANTITIES]
    for distance, row in zip(range(len(above), 0, -1), above, strict=True):
        if (
            numeric
            and row.number + distance == header  # no empty row sets it apart
            and row.cells.keys() >= set(read)
            and all(looks_numeric(shown(row.cells[index])) for index in numeric)
        ):
            table.notes.problem(
                table.place(row.number),
                f"this looks like data, but the header is below it, in row {header}: "
                "move the header up, or delete this row",
            )
        else:
            table.notes.warn(table.place(row.number), "skipped, as it is above the header")


def _check_stray_cells(table: Table) -> None:
    """A value under no heading is a side note, unless it may have spilt from its left."""
    left, last = None, max(table.header.wordings)
    for index, column in table.columns.items():
        if index in table.header.wordings or index in table.field_at:
            left = index
            continue
        spilt = left is not None and (
            table.field_at.get(left) in LISTS or (table.sheet.delimiter and left >= last)
        )
        for row in column.rows:
            if spilt:
                advice = f"give its column one, or {_remedy(table)}"
                table.problem(row, index, f"this value is under no heading: {advice}")
            else:
                table.notes.warn(table.place(row, index), "a value under no heading is ignored")


def _check_spills(table: Table, values: Iterable[int]) -> None:
    """In a row wider than the header, the end of a value may lie under the next heading."""
    sheet = table.sheet
    if not sheet.widths or not table.rows:
        return
    widths = sheet.widths[-len(table.rows) :]
    # Every row may just end with a delimiter.
    usual = max(sheet.widths[sheet.rows.index(table.header.row.number)], min(widths))
    if max(widths) <= usual:
        return
    wide = {row: width for row, width in zip(table.rows, widths, strict=True) if width > usual}
    following = (table.columns[at + 1].rows for at in values if at + 1 in table.header.wordings)
    suspects = wide.keys() & chain.from_iterable(following)
    for row in sorted({wide[row]: row for row in sorted(suspects, reverse=True)}.values()):
        table.problem(row, None, f"more cells than the header: {_remedy(table)}")


def _remedy(table: Table) -> str:
    if delimiter := table.sheet.delimiter:
        return f"put a cell that holds {delimiter!r} in quotes"
    return "keep a list of ids in one cell"


def _skip_unread_rows(table: Table, read: list[int]) -> None:
    if all(len(table.columns[index]) < len(table.rows) for index in read):
        unread = set(table.rows).difference(*(table.columns[index].rows for index in read))
        for row in sorted(unread):
            table.notes.warn(table.place(row), "skipped, as only ignored columns are filled")
        table.drop(unread)


def _settle_suspect_rows(table: Table, key: int) -> None:
    if table.options.suspect_rows == "keep":
        return
    for row in tallies(table):
        table.notes.warn(
            table.place(row),
            "skipped, as it counts the marks above it (--suspect-rows keep reads it as data)",
        )
        table.drop({row})
    suspects = suspect_rows(table, key)
    for row, what in sorted(suspects.items()):
        if table.options.suspect_rows == "skip":
            table.notes.warn(table.place(row), f"skipped, as it {what}")
        else:
            table.notes.problem(
                table.place(row),
                f"this {what}: delete it, or give --suspect-rows skip "
                "(--suspect-rows keep reads it as data)",
            )
    table.drop(suspects)


def _merges_are_unread(table: Table, read: list[int]) -> bool:
    """A merged range keeps its value in its first cell. The rest only look as if they had it."""
    fine = True
    for rows, columns in table.sheet.merges:
        down = range(bisect_left(table.rows, rows.start), bisect_left(table.rows, rows.stop))
        across = range(bisect_left(read, columns.start), bisect_left(read, columns.stop))
        for at, over in product(down[:2], across[:2]):
            if (table.rows[at], read[over]) != (rows.start, columns.start):
                advice = "unmerge them, and give each its own value"
                message = f"the cell is merged with another cell: {advice}"
                table.problem(table.rows[at], read[over], message)
                fine = False
    return fine


def _check_filled(table: Table, required: list[int]) -> None:
    for index in required:
        if len(table.columns[index]) == len(table.rows):
            continue
        empty = set(table.rows).difference(table.columns[index].rows)
        if table.options.suspect_rows == "skip":
            for row in sorted(empty):
                table.notes.warn(table.place(row, index), "skipped, as the cell is empty")
            table.drop(empty)
            continue
        for row in sorted(empty):
            advice = "fill it, delete the row, or give --suspect-rows skip"
            table.problem(row, index, f"the cell is empty: {advice}")


def _check_footnote(table: Table, key: int) -> None:
    if not table.rows:
        return
    last, before = islice(chain(reversed(table.rows), [table.header.last]), 2)
    filled = [index for index, column in table.columns.items() if column.rows[-1:] == [last]]
    if (
        last > before + 1
        and filled == [key]
        and isinstance(text := table.columns[key].cells[-1], str)
    ):
        table.notes.warn(table.place(last), f"{quote(text)} is read as an id, not as a footnote")


def _drop_repeats(table: Table) -> None:
    rows = [(shown(cell), row) for row, cell in table.column("id")]
    kept = dict(rows if table.options.repeats == "last" else reversed(rows))
    repeats = [row for name, row in rows if kept[name] != row]
    for row in repeats:
        message = f"skipped, as only the {table.options.repeats} row of an id counts"
        table.notes.warn(table.place(row), message)
    table.drop(set(repeats))
