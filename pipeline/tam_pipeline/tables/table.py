"""A sheet with its header found: which column is which field, and the place of every cell."""

import re
import shlex
from collections.abc import Callable, Container, Iterable, Sequence
from functools import cached_property
from typing import Any, TypeVar

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables.cells import (
    BadCell,
    Cell,
    Column,
    Sheet,
    Unreadable,
    column_letters,
    shown,
)
from tam_pipeline.tables.header import find_header
from tam_pipeline.tables.ids import read_id
from tam_pipeline.tables.notes import Notes
from tam_pipeline.tables.options import TableOptions
from tam_pipeline.tables.schema import IGNORE, Named, Schema, plain_name
from tam_pipeline.tables.vocabulary import words
from tam_pipeline.text import nearest, quote, quote_some

_Value = TypeVar("_Value")
# Converts a whole column of text at once, or returns None if some cell needs a closer look.
Bulk = Callable[[list[str]], Sequence[Any] | None]

_SAMPLE = 100
GRID = "grid"  # the field of every column of a grid


class Table:
    """The rows below a header. Rows are known by their numbers, and columns by their indexes."""

    def __init__(
        self, sheet: Sheet, schema: Schema, named: Named, options: TableOptions, notes: Notes
    ) -> None:
        self.name, self.sheet, self.schema = sheet.name, sheet, schema
        self.named, self.options, self.notes = named, options, notes
        one_row = options.suspect_rows == "keep"
        self.header = find_header(sheet, schema, named, notes, one_row=one_row)
        self.rows = sheet.rows[sheet.rows.index(self.header.last) + 1 :]
        self.columns = {
            index: sheet.columns.pop(index).below(self.header.last)
            for index in sorted(sheet.columns)
        }
        self.first = min(self.columns)  # where ids usually are
        self.fields: dict[str, list[int]] = {}  # a list and a grid may have several columns
        self.field_at: dict[int, str] = {}
        self.inferred: set[str] = set()  # fields whose problems say how to leave them unread
        self._bind_named()
        self._bind_known()

    def bind(self, field: str, *indexes: int) -> None:
        self.fields.setdefault(field, []).extend(indexes)
        self.field_at.update(dict.fromkeys(indexes, field))

    def take(self, field: str, index: int, reason: str = "") -> None:
        """Binds a column by inference, and reports it."""
        self.bind(field, index)
        self.notes.warn(
            self.name,
            f"the column {quote(self.heading(index))} is taken as the {field}{reason} "
            f"({self.flag_for(field, 'HEADING')} names another)",
        )

    def refuse_column(self, index: int, message: str, field: str | None = None) -> None:
        """Reports a column that may be `field`, with the flags that read it and that do not."""
        use = f"{self.flag(field, index)} reads it, and " if field else ""
        advice = f"{use}{self.flag(IGNORE, index)} leaves it unread"
        self.notes.problem(self.header_place(index), f"{message} {advice}")

    def unbind(self, field: str) -> None:
        for index in self.fields.pop(field, ()):
            del self.field_at[index]

    def require(self, *fields: str) -> None:
        for field in fields:
            if field not in self.fields:
                raise self.missing(field, self.unbound())

    def missing(self, field: str, candidates: Sequence[int], more: str = "") -> InvalidInput:
        headings = quote_some(list(map(self.heading, self.header.wordings)), 8)
        return InvalidInput(
            f"{self.name}: a table of {self.schema.name} needs a header with {field!r}, but row "
            f"{self.header.row.number} has {headings}: "
            + (f"try {self.flags(field, candidates)}{more}" if candidates else "add such a column")
        )

    def unbound(self) -> list[int]:
        """Returns the columns that have a heading, and no field so far."""
        return sorted(self.header.wordings.keys() - self.field_at.keys())

    def headed(self, name: str) -> list[int]:
        """Returns the unbound columns whose heading has this plain name."""
        return [index for index in self._by_wording.get(name, ()) if index not in self.field_at]

    def heading(self, index: int) -> str:
        return self.header.wordings.get(index, [""])[0] or column_letters(index)

    def wordings(self, index: int) -> list[str]:
        return self.header.wordings.get(index, [])

    def words(self, index: int) -> str:
        """Returns the words of all of a column's wordings, for the vocabulary to match."""
        return words(" ".join(self.wordings(index)))

    def read_columns(self) -> list[int]:
        return sorted(index for index, field in self.field_at.items() if field != IGNORE)

    def column(self, field: str) -> Column:
        return self.columns[self.fields[field][0]] if field in self.fields else Column()

    def texts(self, index: int) -> set[str]:
        """Returns a column's distinct cells as text, to recognize the column by."""
        return set(map(shown, set(self.columns[index].cells)))

    def drop(self, rows: Container[int]) -> None:
        if rows:
            self.rows = [row for row in self.rows if row not in rows]
            self.columns = {index: each.without(rows) for index, each in self.columns.items()}

    def read(
        self, field: str, convert: Callable[[Cell], _Value], bulk: Bulk | None = None
    ) -> Iterable[tuple[int, _Value]]:
        """Returns the row and value of each filled cell that has no problem."""
        return self.read_at(self.fields[field][0], convert, bulk) if field in self.fields else ()

    def read_at(
        self, index: int, convert: Callable[[Cell], _Value], bulk: Bulk | None = None
    ) -> Iterable[tuple[int, _Value]]:
        """Equal cells are converted once, and share their value."""
        column = self.columns[index]
        cells: list[Any] = column.cells
        bulk = bulk if set(map(type, cells)) == {str} else None
        # Where the first cells all differ, finding the equal ones costs more than it saves.
        if bulk and len(set(cells[:_SAMPLE])) == _SAMPLE and (converted := bulk(cells)):
            return zip(column.rows, converted, strict=True)
        distinct = list(dict.fromkeys(cells))
        if bulk and (converted := bulk(distinct)):
            values = dict(zip(distinct, converted, strict=True))
        else:
            values, problems = _convert_each(distinct, convert)
            if problems:
                for row, cell in column:
                    if cell in problems:
                        self.problem(row, index, problems[cell])
                return [(row, values[cell]) for row, cell in column if cell in values]
        return zip(column.rows, map(values.__getitem__, column.cells), strict=True)

    def problem(self, row: int, column: str | int | None, message: str) -> None:
        self.notes.problem(self.place(row, column), message + self.way_out(column))

    def way_out(self, column: str | int | None) -> str:
        """Returns how to leave a column unread, if it is read by inference."""
        field = self.field_at.get(column) if isinstance(column, int) else column
        if field not in self.inferred:
            return ""
        return f" (to leave the column unread, give {self.flag(str(field))})"

    def place(self, row: int, column: str | int | None = None) -> str:
        index = self.fields.get(column, [None])[0] if isinstance(column, str) else column
        if index is None:
            return f"{self.name}, row {row}"
        field = self.field_at.get(index, GRID)
        label = "" if field == GRID else f" ({field})"
        return f"{self.name}, row {row}, column {column_letters(index)}{label}"

    def header_place(self, index: int) -> str:
        return f"{self.name}, row {self.header.row.number}, column {column_letters(index)}"

    def flag(self, field: str, index: int | None = None) -> str:
        """Returns the flag that makes a column this field, or without a column, that makes none."""
        if index is None:  # a grid stands for the tasks' preferences
            return self.flag_for("preferences" if field == GRID else field, "")
        heading = " ".join(self.heading(index).split())
        unique = self._by_wording.get(plain_name(heading)) == [index]
        usable = unique and heading.isprintable() and len(heading) <= 80
        return self.flag_for(field, heading if usable else column_letters(index))

    def flag_for(self, field: str, heading: str) -> str:
        return f"--column {shlex.quote(f'{self.schema.name}.{field}={heading}')}"

    def flags(self, field: str, indexes: Sequence[int]) -> str:
        return " or ".join(self.flag(field, index) for index in indexes[:6])

    @cached_property
    def _by_wording(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for index, wordings in self.header.wordings.items():
            for name in set(map(plain_name, wordings)):
                found.setdefault(name, []).append(index)
        return found

    def _bind_named(self) -> None:
        for field, headings in self.named.items():
            for heading in headings:
                indexes = self._find(field, heading)
                if len(indexes) > 1 and field not in (IGNORE, "preferences", "ranking", "bid"):
                    letters = " or ".join(self.flag_for(field, column_letters(i)) for i in indexes)
                    raise InvalidInput(
                        f"{self.name}: {quote(heading)} heads several columns: give {letters}"
                    )
                if not self.field_at.keys().isdisjoint(indexes):
                    raise InvalidInput(f"{self.name}: --column names {quote(heading)} twice")
                self.bind(field, *indexes)
            if field in self.schema.required and len(self.fields.get(field, ())) > 1:
                self._join(self.fields[field])

    def _find(self, field: str, heading: str) -> list[int]:
        """Looks for a whole heading, a column's letters, and then the start of a heading."""
        name = plain_name(heading)
        found = self._by_wording.get(name)
        found = found or [index for index in self.columns if column_letters(index) == heading]
        starts = re.compile(re.escape(name) + r"(?![^\W_])")
        if not found:
            found = [i for each, at in self._by_wording.items() if starts.match(each) for i in at]
        if not found:
            headings = list(map(self.heading, self.header.wordings))
            near = nearest(heading, headings)
            raise InvalidInput(
                f"{self.name}: no column is headed {quote(heading)}, as "
                f"{self.flag_for(field, heading)} says: "
                + (f"did you mean {quote(near)}?" if near else f"it has {quote_some(headings, 12)}")
            )
        return sorted(set(found))

    def _join(self, indexes: list[int]) -> None:
        """Makes one id of several columns, such as a first and a last name."""
        parts: dict[int, list[str]] = {}
        for index in indexes:
            for row, text in self.read_at(index, read_id):
                parts.setdefault(row, []).append(text)
        rows = sorted(parts)
        self.columns[indexes[0]] = Column(rows, [" ".join(parts[row]) for row in rows])

    def _bind_known(self) -> None:
        for index in self.unbound():
            name = plain_name(self.heading(index))
            if name in self.named or not self.schema.knows(name):
                continue
            if name in self.fields:
                message = f"there are two columns {name!r}: keep one"
                self.notes.problem(self.header_place(index), message)
            else:
                self.bind(name, index)
        self.notes.raise_problems()


def _convert_each(
    cells: Iterable[Cell], convert: Callable[[Cell], _Value]
) -> tuple[dict[Cell, _Value], dict[Cell, str]]:
    """Returns the value of each good cell, and the problem of each other."""
    values: dict[Cell, _Value] = {}
    problems = {}
    for cell in cells:
        try:
            if isinstance(cell, Unreadable):
                raise BadCell(f"the cell {cell.problem}")
            values[cell] = convert(cell)
        except BadCell as problem:
            problems[cell] = str(problem)
    return values, problems
