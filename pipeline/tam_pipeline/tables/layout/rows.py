"""Leaves only the rows of data in a table, once its columns are bound."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import chain, product

from tam_pipeline.market.limits import Limits
from tam_pipeline.tables.cells import shown
from tam_pipeline.tables.layout.suspect_rows import suspect_rows, tallies
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.reading import Choice, ask
from tam_pipeline.tables.values.ids import as_person, folded
from tam_pipeline.tables.values.numbers import looks_numeric
from tam_pipeline.text import quote, quote_some

_UNCOUNTED = "holds numbers that do not count the marks (a capacity belongs in a table of workers)"


def check_rows(table: Table, limits: Limits) -> None:
    """Afterwards each row has its required cells filled, and no id has two rows."""
    read = table.read_columns()
    required = [table.fields[name][0] for name in table.schema.required if name in table.fields]
    _check_rows_above(table, read)
    _check_stray_cells(table)
    _check_spills(table, set(read) - {required[0]})
    if all(len(table.columns[index]) < len(table.rows) for index in read):
        unread = set(table.rows).difference(*(table.columns[index].rows for index in read))
        skip_rows(table, dict.fromkeys(unread, "fills only ignored columns"), proven=True)
    if table.options.suspect_rows != "keep":
        for row, counts in tallies(table):
            what = "counts the marks of the others" if counts else _UNCOUNTED
            skip_rows(table, {row: what}, proven=counts)
        skip_rows(table, suspect_rows(table, required[0]), or_keep=True)
    if len(table.rows) > table.schema.max_rows(limits):
        raise table.schema.too_many_rows(table.name, limits)
    _check_merges(table, read)
    table.notes.raise_problems()
    for index in required:
        if table.field_at[index] != "value" and len(table.columns[index]) < len(table.rows):
            empty = set(table.rows).difference(table.columns[index].rows)
            skip_rows(table, dict.fromkeys(empty, f"has no {table.field_at[index]}"))
    if "task" not in table.schema.required:  # a pair may have two bids
        _drop_repeats(table, required[0])


def skip_rows(
    table: Table, rows: Mapping[int, str], *, proven: bool = False, or_keep: bool = False
) -> None:
    """Skips rows that may be no data, or asks whether to. `rows` says what is odd about each."""
    if rows and not proven and table.options.suspect_rows != "skip":
        first, *others = sorted(rows)
        also = f", and {len(others):,} more are in doubt, from row {others[0]}" if others else ""
        choices = [Choice("Skip such rows", {"suspect_rows": "skip"})]
        choices += [Choice("Read them as data", {"suspect_rows": "keep"})] * or_keep
        raise ask(table.place(first), f"this row {rows[first]}{also}. Is it data?", choices)
    for row, what in sorted(rows.items()):
        table.notes.warn(table.place(row), f"skipped, as it {what}")
    table.drop(rows)


def _check_rows_above(table: Table, read: list[int]) -> None:
    """Titles may stand above the header. Data may not, as when a sort has moved the header."""
    above, header = table.header.above, table.header.row.number
    numeric = [index for index in read if table.schema.kind_of(table.field_at[index]) == "number"]
    for distance, row in zip(range(len(above), 0, -1), above, strict=True):
        if (
            numeric
            and not table.has_named_header
            and row.number + distance == header  # no empty row sets it apart
            and row.cells.keys() >= set(read)
            and all(looks_numeric(shown(row.cells[index])) for index in numeric)
        ):
            raise ask(
                table.place(row.number),
                "this looks like data, but the header is below it. If it is, move the header up.",
                [table.header_choice(header, "Skip all that is above the header")],
            )
        table.notes.warn(table.place(row.number), "skipped, as it is above the header")


def _check_stray_cells(table: Table) -> None:
    """A value under no heading is a side note, unless it may have spilt from its left."""
    left, last = None, max(table.header.wordings)
    for index, column in table.columns.items():
        if index in table.header.wordings or index in table.field_at:
            left = index
            continue
        spilt = left is not None and (
            table.schema.kind_of(table.field_at.get(left)) == "list"
            or (table.sheet.delimiter and left >= last)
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
    if not (sheet.widths and table.rows and table.header.last):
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


def _check_merges(table: Table, read: list[int]) -> None:
    """A merged range keeps its value in its first cell. The rest only look as if they had it."""
    for rows, columns in table.sheet.merges:
        down = range(bisect_left(table.rows, rows.start), bisect_left(table.rows, rows.stop))
        across = range(bisect_left(read, columns.start), bisect_left(read, columns.stop))
        for at, over in product(down[:2], across[:2]):
            if (table.rows[at], read[over]) != (rows.start, columns.start):
                advice = "unmerge them, and give each its own value"
                message = f"the cell is merged with another cell: {advice}"
                table.problem(table.rows[at], read[over], message)


def _drop_repeats(table: Table, key: int) -> None:
    """People type their name or address in any case. Under `id`, other ids are exact."""
    column = table.columns[key]
    names = list(map(shown, column.cells))
    if table.words(key) not in ("id", "type") or table.holds_addresses(key):
        is_chosen = table.options.repeats and "id" in table.named  # as the person's column
        names = list(map(as_person if is_chosen else folded, names))
    if len(set(names)) == len(names):
        return
    rows = list(zip(names, column.rows, strict=True))
    if not (repeats := table.options.repeats):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        first, second, *_ = (row for name, row in rows if name == repeated[0])
        as_typed = quote(shown(column.cells[names.index(repeated[0])]))
        also = f", and {quote_some(repeated[1:], 3)} repeat too" if repeated[1:] else ""
        raise ask(
            table.place(second, key),
            f"{as_typed} is already in row {first}{also}. Which row of an id counts?",
            (Choice(f"The {which}", {"repeats": which}) for which in ("last", "first")),
        )
    kept = dict(rows if repeats == "last" else reversed(rows))
    others = (row for name, row in rows if kept[name] != row)
    skip_rows(table, dict.fromkeys(others, f"is not the {repeats} row of its id"), proven=True)
