"""From paths to tables: separate files, or the sheets of one workbook."""

from contextlib import closing
from itertools import accumulate
from typing import TYPE_CHECKING

from tam_pipeline.errors import InvalidInput, located
from tam_pipeline.readers.sources import read_bytes, read_chunks, source_name
from tam_pipeline.readers.tables import OLD_OFFICE_MAGIC, ZIP_MAGIC, is_plain_file
from tam_pipeline.readers.tables.delimited import read_delimited
from tam_pipeline.readers.tables.notes import Notes
from tam_pipeline.readers.tables.schema import SCHEMAS, misspelt, plain_name
from tam_pipeline.readers.tables.table import Table
from tam_pipeline.rounds.limits import Limits
from tam_pipeline.validation.size_checks import check_size

if TYPE_CHECKING:
    from tam_pipeline.readers.tables.workbook import Workbook


def table_in_file(path: str, kind: str, limits: Limits, notes: Notes) -> Table:
    """The table of this kind from CSV or TSV, or from the sheet of a workbook that must be it."""
    name, data = source_name(path), _read_file(path, limits)
    if data.startswith((ZIP_MAGIC, OLD_OFFICE_MAGIC)):
        book = _workbook(name, data, limits, notes)
        grid = book.grid(_sheets_by_kind(book).get(kind) or _only_sheet(book, kind), SCHEMAS[kind])
    else:
        grid = read_delimited(name, data, SCHEMAS[kind], notes)
    return Table(grid, SCHEMAS[kind], notes)


def tables_in_workbook(
    path: str, needed: tuple[str, ...], limits: Limits, notes: Notes
) -> dict[str, Table]:
    book = _workbook(source_name(path), _read_file(path, limits), limits, notes)
    titles = _sheets_by_kind(book)
    if missing := [kind for kind in needed if kind not in titles]:
        raise InvalidInput(
            f"{book.name}: no sheet is named {' or '.join(map(repr, missing))}: "
            f"its sheets are {', '.join(map(repr, book.titles))}"
        )
    for title in book.titles:
        if title in titles.values() or book.is_empty(title):
            continue
        if meant := misspelt(plain_name(title), SCHEMAS.keys() - titles.keys()):
            raise InvalidInput(
                f"{book.place(title)}: did you mean {meant!r}? "
                "To have the sheet ignored, give it a name less like that"
            )
        notes.warn(book.name, f"the sheet {title!r} is ignored")
    return {
        kind: Table(book.grid(title, SCHEMAS[kind]), SCHEMAS[kind], notes)
        for kind, title in titles.items()
        if kind in needed or not book.is_empty(title)
    }


def _workbook(name: str, data: bytes, limits: Limits, notes: Notes) -> "Workbook":
    from tam_pipeline.readers.tables.workbook import Workbook  # openpyxl is slow to import

    return Workbook(name, data, limits, notes)


def _sheets_by_kind(book: "Workbook") -> dict[str, str]:
    titles: dict[str, str] = {}
    for title in book.titles:
        kind = plain_name(title)
        if kind in SCHEMAS and titles.setdefault(kind, title) != title:
            raise InvalidInput(
                f"{book.name}: the sheets {titles[kind]!r} and {title!r} are both {kind}: keep one"
            )
    return titles


def _only_sheet(book: "Workbook", kind: str) -> str:
    filled = [each for each in book.titles if not book.is_hidden(each) and not book.is_empty(each)]
    if len(filled) != 1 or plain_name(filled[0]) in SCHEMAS:
        raise InvalidInput(
            f"{book.name}: name the sheet to read {kind!r}: "
            f"its sheets are {', '.join(map(repr, book.titles))}"
        )
    return filled[0]


def _read_file(path: str, limits: Limits) -> bytes:
    try:
        if is_plain_file(path):
            _measure(path, limits)
        return read_bytes(path, limits)
    except InvalidInput as error:
        raise located(error, source_name(path)) from None


def _measure(path: str, limits: Limits) -> None:
    """Keep nothing, so that a file that unpacks past the limit costs no memory."""
    with closing(read_chunks(path)) as chunks:
        for size in accumulate(map(len, chunks)):
            check_size(size, limits)
