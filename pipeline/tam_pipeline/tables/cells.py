"""Cells as a file holds them, before any column means anything.

A sheet is stored by column and without its empty cells. Cost then follows the filled cells, and
a whole column is converted in one call.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple, TypeVar

from tam_pipeline.tables.reading import Choice

_Value = TypeVar("_Value")

# Padding that nobody sees: whitespace of every kind, zero-width spaces and byte-order marks.
_INVISIBLE = "\u200b\u2060\ufeff\u200e\u200f"
_PADDING = "".join(filter(str.isspace, map(chr, range(0x3001)))) + _INVISIBLE
_SPREADSHEET_ERRORS = frozenset(
    ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!")
)


class Number(NamedTuple):
    """A workbook's numeric cell."""

    value: float
    number_format: str


class Unreadable(NamedTuple):
    """A cell with no value to trust. It is an error only in a column that is read."""

    problem: str
    shown: str = ""  # what it says if it is a heading


Cell = str | bool | Number | Unreadable

UNCALCULATED = Unreadable(
    "is a formula with no saved value: recalculate the workbook in a spreadsheet and save it"
)


class Row(NamedTuple):
    """The filled cells of one row."""

    number: int  # from 1, as a spreadsheet shows it
    cells: dict[int, Cell]  # by column, from 0


class Merge(NamedTuple):
    """A range of merged cells, of which only the first holds a value."""

    rows: range
    columns: range


@dataclass(slots=True)
class Column:
    """The filled cells of one column, and their rows in rising order."""

    rows: list[int] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)

    def __iter__(self) -> Iterator[tuple[int, Cell]]:
        return zip(self.rows, self.cells, strict=True)

    def __len__(self) -> int:
        return len(self.rows)

    def get(self, row: int) -> Cell | None:
        at = bisect_left(self.rows, row)
        return self.cells[at] if at < len(self.rows) and self.rows[at] == row else None

    def below(self, row: int) -> "Column":
        at = bisect_left(self.rows, row + 1)
        return Column(self.rows[at:], self.cells[at:])

    def without(self, rows: Container[int]) -> "Column":
        kept = [row not in rows for row in self.rows]
        return Column(list(compress(self.rows, kept)), list(compress(self.cells, kept)))


@dataclass(slots=True)
class Sheet:
    """One delimited file, or one sheet of a workbook."""

    file: str
    title: str | None = None  # a delimited file has none
    delimiter: str | None = None  # a workbook has none
    rows: list[int] = field(default_factory=list)  # the filled ones, in rising order
    columns: defaultdict[int, Column] = field(default_factory=lambda: defaultdict(Column))
    widths: list[int] = field(default_factory=list)  # if delimited: each row's cells, empty or not
    merges: list[Merge] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.file if self.title is None else f"{self.file}, sheet {self.title!r}"

    def append(self, row: Row) -> None:
        self.rows.append(row.number)
        for index, cell in row.cells.items():
            self.columns[index].rows.append(row.number)
            self.columns[index].cells.append(cell)

    def top(self, count: int) -> list[Row]:
        """Returns the first filled rows."""
        top = {number: Row(number, {}) for number in self.rows[:count]}
        for index in sorted(self.columns):
            for number, cell in self.columns[index]:
                if number not in top:
                    break
                top[number].cells[index] = cell
        return list(top.values())


class BadCell(Exception):
    """What is wrong with a cell. Whoever catches it knows which cell that is."""

    def __init__(self, message: str, *choices: Choice) -> None:
        super().__init__(message)
        self.choices = choices  # if options can settle it


def convert_each(
    cells: Iterable[Cell], convert: Callable[[Cell], _Value]
) -> tuple[dict[Cell, _Value], dict[Cell, BadCell]]:
    """Returns the value of each good cell, and the problem of each other."""
    values: dict[Cell, _Value] = {}
    problems = {}
    for cell in cells:
        try:
            if isinstance(cell, Unreadable):
                raise BadCell(f"the cell {cell.problem}")
            values[cell] = convert(cell)
        except BadCell as problem:
            problems[cell] = problem
    return values, problems


def text_cell(text: str) -> str | Unreadable:
    text = unpadded(text)
    return error_cell(text) if text in _SPREADSHEET_ERRORS else text


def error_cell(code: str) -> Unreadable:
    return Unreadable(f"holds the spreadsheet error {code}: mend the formula, or type the value")


def date_cell(iso: str) -> Unreadable:
    problem = "is a date or a time: format the column as Text, and type the value again"
    return Unreadable(problem, iso.replace("T", " ").removesuffix(":00").removesuffix(" 00:00"))


def shown(cell: Cell) -> str:
    """Returns a cell as text, to recognize it by. Values are read more strictly."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Number):
        padding = 0 if cell.number_format.strip("0") else len(cell.number_format)
        return f"{cell.value:.15g}".zfill(padding)
    return cell.shown if isinstance(cell, Unreadable) else str(cell).upper()


def unpadded(text: str) -> str:
    return text.strip(_PADDING)


def column_letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
