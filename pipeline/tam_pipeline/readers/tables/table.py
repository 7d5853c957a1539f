"""A grid with its header found: named columns, rows of data, and the place of every cell."""

import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from math import inf
from typing import TypeVar

from tam_pipeline.errors import InvalidInput
from tam_pipeline.readers.tables.grid import (
    MERGED,
    BadCell,
    Cell,
    Grid,
    Number,
    Row,
    Unreadable,
    column_letters,
)
from tam_pipeline.readers.tables.notes import Notes
from tam_pipeline.readers.tables.schema import HEADER_WITHIN, LISTS, QUANTITIES, Schema, plain_name
from tam_pipeline.rounds.limits import Limits
from tam_pipeline.text import quote

_Value = TypeVar("_Value")
_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|sum:?|\(\d+ rows?( affected)?\)", re.IGNORECASE)
_UNDERLINE = re.compile(r":?-{2,}:?")  # below the header, from Markdown or a database's shell


class Table:
    """The rows below a header, read by the names of their columns."""

    def __init__(self, grid: Grid, schema: Schema, notes: Notes) -> None:
        self.name = grid.name
        self.delimiter = grid.delimiter
        self.notes = notes
        self.columns: dict[str, int] = {}  # the known ones
        self._schema = schema
        rows = iter(grid.rows)
        top = list(islice(rows, HEADER_WITHIN))
        at = self._find_header(top)
        self._header = top[at]
        self._headings = {i: cell for i, cell in top[at].cells.items() if cell is not MERGED}
        self._name_columns()
        self._skip(top[:at])
        below = top[at + 1 :]
        if below and all(_UNDERLINE.fullmatch(str(cell)) for cell in below[0].cells.values()):
            notes.warn(self.place(below.pop(0)), "skipped, as it only underlines the header")
        self._rows = chain(below, rows)

    def rows(self, limits: Limits) -> Iterator[Row]:
        """The rows of data. They can be read once."""
        return self._schema.limited(self._data_rows(), self.name, limits)

    def _data_rows(self) -> Iterator[Row]:
        key = self.columns[self._schema.required[0]]
        suspects: dict[float, Row] = {}  # the first of each width past the header's
        narrowest = inf
        before = last = self._header
        for row in self._rows:
            if not row.cells.keys() <= self._headings.keys():
                self._check_stray_cells(row)
            narrowest = min(narrowest, row.width)
            if row.width > self._header.width and self._may_have_spilt(row):
                suspects.setdefault(row.width, row)
            if self._repeats_header(row, key):
                self.notes.problem(self.place(row), "this repeats the header: delete the row")
            elif any(row.cells.get(i, MERGED) is not MERGED for i in self.columns.values()):
                before, last = last, row
                yield row
            else:
                self.notes.warn(self.place(row), "skipped, as only ignored columns are filled")
        suspects.pop(narrowest, None)  # every row may just end with a delimiter
        for row in suspects.values():
            self.notes.problem(self.place(row), f"more cells than the header: {self._remedy()}")
        self._check_footer(last, key, set_apart=last.number > before.number + 1)

    def cell(self, row: Row, column: str) -> Cell | None:
        return row.cells.get(self.columns.get(column, -1))

    def read(self, row: Row, column: str, convert: Callable[[Cell], _Value]) -> _Value | None:
        """The cell's value, or None if it is empty or has a problem, which is then noted."""
        cell = self.cell(row, column)
        try:
            if isinstance(cell, Unreadable):
                raise BadCell(f"the cell {cell.problem}")
            if cell is None and column in self._schema.required:
                raise BadCell("the cell is empty: fill it, or delete the row")
            return None if cell is None else convert(cell)
        except BadCell as problem:
            self.notes.problem(self.place(row, column), str(problem))
            return None

    def place(self, row: Row, column: str | None = None) -> str:
        if column is None or column not in self.columns:
            return f"{self.name}, row {row.number}"
        return f"{self._cell_place(row, self.columns[column])} ({column})"

    def _cell_place(self, row: Row, index: int) -> str:
        return f"{self.name}, row {row.number}, column {column_letters(index)}"

    def _find_header(self, top: list[Row]) -> int:
        scores = [self._schema.header_score(row) for row in top]
        if any(scores):
            return scores.index(max(scores))
        needed = " and ".join(map(repr, self._schema.required))
        found = "it is empty"
        if top:
            widest = max(top, key=lambda row: len(row.cells))
            texts = [quote(cell) for cell in widest.cells.values() if isinstance(cell, str)]
            found = f"row {widest.number} has {', '.join(texts[:8]) or 'no text'}"
        raise InvalidInput(
            f"{self.name}: a table of {self._schema.name} needs a header with {needed}, but {found}"
        )

    def _name_columns(self) -> None:
        names = {i: plain_name(c) if isinstance(c, str) else "" for i, c in self._headings.items()}
        for index, name in names.items():
            place = self._cell_place(self._header, index)
            heading = self._headings[index]
            shown = quote(heading) if isinstance(heading, str) else column_letters(index)
            if name in self.columns:
                self.notes.problem(place, f"there are two columns {name!r}: keep one")
            elif self._schema.knows(name):
                self.columns[name] = index
            elif meant := self._schema.meant_by(name, names.values()):
                self.notes.problem(
                    place,
                    f"unknown column {shown}: did you mean {meant}? "
                    "To have it ignored, give it a name less like that",
                )
            else:
                self.notes.warn(place, f"the column {shown} is ignored")
        self.notes.raise_problems()

    def _skip(self, above: list[Row]) -> None:
        """Titles may stand above the header. Data may not, as when a sort has moved the header."""
        numeric = [self.columns[name] for name in QUANTITIES if name in self.columns]
        for distance, row in zip(range(len(above), 0, -1), above, strict=True):
            if (
                numeric
                and row.number + distance == self._header.number  # no empty row sets it apart
                and row.cells.keys() >= set(self.columns.values())
                and all(_looks_numeric(row.cells[index]) for index in numeric)
            ):
                self.notes.problem(
                    self.place(row),
                    f"this looks like data, but the header is below it, in row "
                    f"{self._header.number}: move the header up, or delete this row",
                )
            else:
                self.notes.warn(self.place(row), "skipped, as it is above the header")

    def _repeats_header(self, row: Row, key: int) -> bool:
        return row.cells.get(key) == self._headings[key] and all(
            row.cells.get(index) == self._headings[index] for index in self.columns.values()
        )

    def _check_stray_cells(self, row: Row) -> None:
        """A value under no heading is a side note, unless it may have spilt from its left."""
        lists = {self.columns[name] for name in LISTS if name in self.columns}
        for index in sorted(row.cells.keys() - self._headings.keys()):
            if row.cells[index] is MERGED:
                continue
            place = self._cell_place(row, index)
            left = max((each for each in self._headings if each < index), default=None)
            if left in lists or (self.delimiter and left == max(self._headings)):
                advice = f"give its column one, or {self._remedy()}"
                self.notes.problem(place, f"this value is under no heading: {advice}")
                return
            self.notes.warn(place, "a value under no heading is ignored")

    def _may_have_spilt(self, row: Row) -> bool:
        """Whether the end of a list or a number could be lying under the next heading."""
        if max(row.cells) >= self._header.width:  # already refused, as a value under no heading
            return False
        key = self._schema.required[0]
        return any(at + 1 in row.cells for name, at in self.columns.items() if name != key)

    def _remedy(self) -> str:
        if self.delimiter:
            return f"put a cell that holds {self.delimiter!r} in quotes"
        return "keep a list of ids in one cell"

    def _check_footer(self, last: Row, key: int, *, set_apart: bool) -> None:
        label = last.cells.get(key)
        if isinstance(label, str) and _TOTAL.fullmatch(label):
            self.notes.problem(
                self.place(last),
                f"this looks like a row of totals: delete it, or if {label!r} is an id, move it up",
            )
        elif isinstance(label, str) and set_apart and len(last.cells) == 1:
            self.notes.warn(self.place(last), f"{quote(label)} is read as an id, not as a footnote")


def _looks_numeric(cell: Cell) -> bool:
    return isinstance(cell, Number) or (
        isinstance(cell, str) and bool(re.fullmatch(r"[0-9]+([.,][0-9]+)?", cell))
    )
