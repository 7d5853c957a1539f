"""From files to sheets: separate files, or the sheets of one workbook."""

from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from itertools import accumulate
from typing import NamedTuple

from tam_pipeline.errors import InvalidInput, located
from tam_pipeline.market.limits import Limits
from tam_pipeline.sources import read_bytes, read_chunks, source_name, unpacked
from tam_pipeline.tables import OLD_OFFICE_MAGIC, ZIP_MAGIC, is_plain_file
from tam_pipeline.tables.cells import Sheet
from tam_pipeline.tables.files.delimited import read_delimited
from tam_pipeline.tables.files.workbook import Workbook
from tam_pipeline.tables.notes import Notes
from tam_pipeline.tables.options import TableOptions
from tam_pipeline.tables.schema import SCHEMAS, misspelt, named_sheets, plain_name
from tam_pipeline.validation.json_text.size_checks import check_size

_ODS_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"  # the archive's first part


class Content(NamedTuple):
    """A file that is already in memory, such as an upload."""

    name: str
    data: bytes


File = str | Content  # a path, or "-"
Source = File | Mapping[str, File]  # a workbook, or the file of each table by its kind
Sheets = Mapping[str, Callable[[], Sheet]]  # what reads each kind of table


def find_sheets(
    source: Source, needed: str, options: TableOptions, limits: Limits, notes: Notes
) -> Sheets:
    """A workbook must have the table that is `needed`."""
    titles = named_sheets(options.sheet)
    if not isinstance(source, Mapping):
        return _sheets_in_workbook(source, needed, titles, limits, notes)
    for kind in titles.keys() - source.keys():
        raise InvalidInput(f"--sheet names a sheet of the {kind}, but there is no such table")
    return {
        kind: partial(_sheet_in_file, file, kind, titles.get(kind), limits, notes)
        for kind, file in source.items()
    }


def name_of(source: Source) -> str:
    if isinstance(source, Mapping):
        return " and ".join(dict.fromkeys(map(name_of, source.values())))
    return source.name if isinstance(source, Content) else source_name(source)


def _sheet_in_file(file: File, kind: str, title: str | None, limits: Limits, notes: Notes) -> Sheet:
    """Returns a delimited file, or the sheet of a workbook that must hold this kind of table."""
    name, data = name_of(file), _read_file(file, limits)
    if not data.startswith((ZIP_MAGIC, OLD_OFFICE_MAGIC)):
        if title:
            raise InvalidInput(f"{name}: --sheet names a sheet of it, but it is no workbook")
        return read_delimited(name, data, SCHEMAS[kind], limits, notes)
    book = _workbook(name, data, limits, notes)
    titles = _sheets_by_kind(book, {kind: title} if title else {})
    return book.sheet(titles.get(kind) or _only_sheet(book, kind), SCHEMAS[kind])


def _sheets_in_workbook(
    file: File, needed: str, named: Mapping[str, str], limits: Limits, notes: Notes
) -> Sheets:
    book = _workbook(name_of(file), _read_file(file, limits), limits, notes)
    titles = _sheets_by_kind(book, named)
    if needed not in titles and not (needed == "tasks" and "pairs" in titles):
        raise _no_sheet(book, needed, needed)
    for title in book.titles:
        if title in titles.values() or book.is_empty(title):
            continue
        if meant := misspelt(plain_name(title), SCHEMAS.keys() - {*titles, "requesters"}):
            raise InvalidInput(
                f"{book.place(title)}: did you mean {meant!r}? "
                "To have the sheet ignored, give it a name less like that"
            )
        notes.warn(book.name, f"the sheet {title!r} is ignored")
    return {
        kind: partial(book.sheet, title, SCHEMAS[kind])
        for kind, title in titles.items()
        if kind in (needed, "workers") or not book.is_empty(title)
    }


def _workbook(name: str, data: bytes, limits: Limits, notes: Notes) -> Workbook:
    """Loads only the parser that the file needs, as they are slow to import."""
    if data.startswith(OLD_OFFICE_MAGIC):
        from tam_pipeline.tables.files.xls import Xls

        return Xls(name, data, limits, notes)
    if _ODS_TYPE in data[:200] or b"META-INF/manifest.xml" in data[-(2**16) :]:
        from tam_pipeline.tables.files.ods import Ods

        return Ods(name, data, limits, notes)
    from tam_pipeline.tables.files.xlsx import Xlsx

    return Xlsx(name, data, limits, notes)


def _sheets_by_kind(book: Workbook, named: Mapping[str, str]) -> dict[str, str]:
    """A sheet holds the table that --sheet gives it, or else the table of its own name."""
    by_name = {plain_name(title): title for title in book.titles}
    titles: dict[str, str] = {}
    for kind, title in named.items():
        if plain_name(title) not in by_name:
            raise _no_sheet(book, kind, title)
        titles[kind] = title if title in book.titles else by_name[plain_name(title)]
    taken = set(titles.values())
    for title in book.titles:
        kind = plain_name(title)
        if title in taken or kind in named or kind not in SCHEMAS:
            continue
        if titles.setdefault(kind, title) != title:
            raise InvalidInput(
                f"{book.name}: the sheets {titles[kind]!r} and {title!r} are both {kind}: keep one"
            )
    return titles


def _only_sheet(book: Workbook, kind: str) -> str:
    filled = [each for each in book.titles if not book.is_hidden(each) and not book.is_empty(each)]
    if len(filled) != 1 or plain_name(filled[0]) in SCHEMAS:
        raise _no_sheet(book, kind, kind)
    return filled[0]


def _no_sheet(book: Workbook, kind: str, title: str) -> InvalidInput:
    return InvalidInput(
        f"{book.name}: no sheet is named {title!r}: its sheets are "
        f"{', '.join(map(repr, book.titles))}. Say which to read with --sheet {kind}=TITLE"
    )


def _read_file(file: File, limits: Limits) -> bytes:
    try:
        if isinstance(file, Content):
            check_size(len(file.data), limits)
            return unpacked(file.data, limits)
        if is_plain_file(file):
            _measure(file, limits)
        return read_bytes(file, limits)
    except InvalidInput as error:
        raise located(error, name_of(file)) from None


def _measure(path: str, limits: Limits) -> None:
    """Keeps nothing, so that a file that unpacks past the limit costs no memory."""
    with closing(read_chunks(path)) as chunks:
        for size in accumulate(map(len, chunks)):
            check_size(size, limits)
