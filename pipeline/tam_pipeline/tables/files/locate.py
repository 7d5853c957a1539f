"""From files to sheets: separate files, or the sheets of one workbook."""

from collections.abc import Mapping
from contextlib import closing, suppress
from itertools import accumulate
from typing import NamedTuple

from tam_pipeline.errors import InvalidInput, located
from tam_pipeline.market.limits import Limits
from tam_pipeline.sources import read_bytes, read_chunks, source_name, unpacked
from tam_pipeline.tables import OLD_OFFICE_MAGIC, ZIP_MAGIC, is_plain_file
from tam_pipeline.tables.cells import Sheet
from tam_pipeline.tables.files.delimited import decode, read_delimited
from tam_pipeline.tables.files.workbook import Workbook
from tam_pipeline.tables.notes import Notes
from tam_pipeline.tables.options import TableOptions
from tam_pipeline.tables.reading import Choice, ask
from tam_pipeline.tables.schema import SCHEMAS, misspelt, named_sheets, plain_name
from tam_pipeline.tables.values.vocabulary import FORBIDS, words
from tam_pipeline.text import quote, quote_some
from tam_pipeline.validation.json_text.size_checks import check_size

_ODS_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"  # the archive's first part


class Content(NamedTuple):
    """A file that is already in memory, such as an upload."""

    name: str
    data: bytes


File = str | Content  # a path, or "-"
Source = File | Mapping[str, File]  # a workbook, or the file of each table by its kind


class Files:
    """A source's files. Each is read once, however often its sheets are asked for."""

    def __init__(self, source: Source, limits: Limits, notes: Notes) -> None:
        self.books: dict[File, Workbook] = {}
        self._source, self._limits, self._notes = source, limits, notes
        self._sheets: dict[tuple[str, str | None], Sheet] = {}

    def sheets(self, needed: str, options: TableOptions) -> dict[str, Sheet]:
        """A workbook must have the table that is `needed`."""
        source, named = self._source, named_sheets(options.sheet)
        if not isinstance(source, Mapping):
            book = self.books.get(source) or self._book(source, _read_file(source, self._limits))
            titles = _tables_in(book, needed, named, self._notes)
            return {kind: self._sheet(book, kind, title) for kind, title in titles.items()}
        for kind in named.keys() - source.keys():
            raise InvalidInput(f"--sheet names a sheet of the {kind}, but there is no such table")
        return {
            kind: self._table(file, kind, named.get(kind), options.encoding)
            for kind, file in source.items()
        }

    def _table(self, file: File, kind: str, title: str | None, encoding: str | None) -> Sheet:
        """Returns a delimited file, or the sheet of a workbook that holds this kind of table."""
        name = name_of(file)
        if file not in self.books and (kind, None) not in self._sheets:
            data = _read_file(file, self._limits)
            if data.startswith((ZIP_MAGIC, OLD_OFFICE_MAGIC)):
                self._book(file, data)
            elif title:
                raise InvalidInput(f"{name}: --sheet names a sheet of it, but it is no workbook")
            else:
                text = decode(name, data, encoding, self._notes)
                del data
                self._sheets[kind, None] = read_delimited(name, text, SCHEMAS[kind], self._limits)
        if (book := self.books.get(file)) is None:
            return self._sheets[kind, None]
        titles = _titles_by_kind(book, {kind: title} if title else {})
        return self._sheet(book, kind, titles.get(kind) or _only_sheet(book, kind, titles))

    def _sheet(self, book: Workbook, kind: str, title: str) -> Sheet:
        if (kind, title) not in self._sheets:
            self._sheets[kind, title] = book.sheet(title, SCHEMAS[kind])
        return self._sheets[kind, title]

    def _book(self, file: File, data: bytes) -> Workbook:
        return self.books.setdefault(
            file, _parser(data)(name_of(file), data, self._limits, self._notes)
        )


def filled_sheets(file: File, limits: Limits) -> list[str]:
    """Returns the titles of the sheets that hold anything. Only a workbook that opens has any."""
    with suppress(InvalidInput):  # reading it as a table says what is wrong
        if (data := _read_file(file, limits)).startswith((ZIP_MAGIC, OLD_OFFICE_MAGIC)):
            return _other_sheets(_parser(data)(name_of(file), data, limits, Notes()), {})
    return []


def name_of(source: Source) -> str:
    if isinstance(source, Mapping):
        return " and ".join(dict.fromkeys(map(name_of, source.values())))
    return source.name if isinstance(source, Content) else source_name(source)


def _parser(data: bytes) -> type[Workbook]:
    """Loads only the parser that the file needs, as they are slow to import."""
    if data.startswith(OLD_OFFICE_MAGIC):
        from tam_pipeline.tables.files.xls import Xls

        return Xls
    if _ODS_TYPE in data[:200] or b"META-INF/manifest.xml" in data[-(2**16) :]:
        from tam_pipeline.tables.files.ods import Ods

        return Ods
    from tam_pipeline.tables.files.xlsx import Xlsx

    return Xlsx


def _tables_in(
    book: Workbook, needed: str, named: Mapping[str, str], notes: Notes
) -> dict[str, str]:
    """Returns the title of each table, and asks about other sheets that may be one."""
    titles = _titles_by_kind(book, named)
    if needed not in titles and not (needed == "tasks" and "pairs" in titles):
        titles[needed] = _only_sheet(book, needed, titles)
    others = _other_sheets(book, titles)
    for kind in sorted(SCHEMAS.keys() - {*titles, *named, "requesters"}, reverse=True):
        fitting = [
            title
            for title in others
            if kind == "workers"
            or misspelt(plain_name(title), [kind])
            or (kind == "conflicts" and FORBIDS.search(words(title)))
        ]
        if fitting:
            none = Choice("None", {"sheet": [f"{kind}="]})
            raise ask(
                book.name, f"which sheet holds the {kind}?", [*_sheets_as(kind, fitting), none]
            )
    for title in others:
        notes.warn(book.name, f"the sheet {title!r} is ignored")
    kept = (needed, "workers")
    return {
        kind: title for kind, title in titles.items() if kind in kept or not book.is_empty(title)
    }


def _titles_by_kind(book: Workbook, named: Mapping[str, str]) -> dict[str, str]:
    """A sheet holds the table that --sheet gives it, or else the table of its own name."""
    by_name = {plain_name(title): title for title in book.titles}
    titles: dict[str, str] = {}
    for kind, title in named.items():
        if title and plain_name(title) not in by_name:
            found = quote_some(book.titles, 12)
            raise InvalidInput(f"{book.name}: no sheet is named {quote(title)}: it has {found}")
        if title:
            titles[kind] = title if title in book.titles else by_name[plain_name(title)]
    taken = set(titles.values())
    for title in book.titles:
        kind = plain_name(title)
        if title in taken or kind in named or kind not in SCHEMAS:
            continue
        if titles.setdefault(kind, title) != title:
            text = f"which sheet holds the {kind}?"
            raise ask(book.name, text, _sheets_as(kind, [titles[kind], title]))
    return titles


def _other_sheets(book: Workbook, titles: Mapping[str, str]) -> list[str]:
    return [each for each in book.titles if each not in titles.values() and not book.is_empty(each)]


def _only_sheet(book: Workbook, kind: str, titles: Mapping[str, str]) -> str:
    others = _other_sheets(book, titles)
    visible = [title for title in others if not book.is_hidden(title)]
    if len(visible) == 1 and not titles:
        return visible[0]
    if not others:
        found = quote_some(book.titles, 12)
        raise InvalidInput(f"{book.name}: no sheet is named {kind!r}: it has {found}")
    raise ask(book.name, f"which sheet holds the {kind}?", _sheets_as(kind, others))


def _sheets_as(kind: str, titles: list[str]) -> list[Choice]:
    return [Choice(quote(title), {"sheet": [f"{kind}={title}"]}) for title in titles[:20]]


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
