"""Cells as a file holds them, before any column means anything."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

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


MERGED = Unreadable("is merged with another cell: unmerge them, and give each its own value")

Cell = str | bool | Number | Unreadable


class Row(NamedTuple):
    """The filled cells of one row."""

    number: int  # from 1, as a spreadsheet shows it
    cells: dict[int, Cell]  # by column, from 0; without the empty ones
    width: int = 0  # in a delimited file: how many cells it has, the empty ones too


@dataclass(frozen=True, slots=True)
class Grid:
    """One delimited file, or one sheet."""

    name: str  # the file, and the sheet if there is one
    rows: Iterable[Row]  # without the empty ones; may be readable only once
    delimiter: str | None = None  # a sheet has none


class BadCell(Exception):
    """What is wrong with a cell. Whoever catches it knows which cell that is."""


def text_cell(text: str) -> str | Unreadable:
    text = unpadded(text)
    return error_cell(text) if text in _SPREADSHEET_ERRORS else text


def error_cell(code: str) -> Unreadable:
    return Unreadable(f"holds the spreadsheet error {code}: mend the formula, or type the value")


def unpadded(text: str) -> str:
    return text.strip(_PADDING)


def column_letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
