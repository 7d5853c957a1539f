"""What the formats of workbook share: titles, hidden parts, limits and damage."""

import copy
import io
import warnings
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from tam_pipeline.errors import InvalidInput, TooLarge
from tam_pipeline.market.limits import Limits
from tam_pipeline.tables.cells import Merge, Row, Sheet
from tam_pipeline.tables.notes import Notes
from tam_pipeline.tables.schema import HEADER_WITHIN, Schema
from tam_pipeline.validation.values.problems import past_limit

_CHUNK = 2**20


@dataclass(slots=True)
class Layout:
    """What a sheet says besides its cells. It is complete once the rows have been read."""

    merges: list[Merge] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)


class Workbook(ABC):
    """An open workbook, whose sheets are parsed on demand."""

    def __init__(self, name: str, data: bytes, limits: Limits, notes: Notes) -> None:
        self.name = name
        self._limits = limits
        self._notes = notes
        with reading(name):
            self._hidden = self._open(data)

    @abstractmethod
    def _open(self, data: bytes) -> dict[str, bool]:
        """Returns each sheet's title, and whether it is hidden."""

    @abstractmethod
    def _rows(self, title: str, layout: Layout) -> Iterator[Row]:
        """Yields the filled rows of a sheet, and completes its layout."""

    @property
    def titles(self) -> list[str]:
        return list(self._hidden)

    def is_hidden(self, title: str) -> bool:
        return self._hidden[title]

    def place(self, title: str) -> str:
        return f"{self.name}, sheet {title!r}"

    def is_empty(self, title: str) -> bool:
        with reading(self.place(title)):
            return next(self._rows(title, Layout()), None) is None

    def sheet(self, title: str, schema: Schema) -> Sheet:
        sheet, layout = Sheet(self.name, title), Layout()
        rows: list[Row] = []
        size, most = 0, schema.max_rows(self._limits) + HEADER_WITHIN
        with reading(sheet.name):
            for row in self._rows(title, layout):
                rows.append(row)
                # A file stores repeated cells once, so its own size does not bound theirs.
                size += sum(len(c) + 1 if isinstance(c, str) else 2 for c in row.cells.values())
                check_unpacked_size(sheet.name, size, self._limits)
                if len(rows) > most:
                    raise schema.too_many_rows(sheet.name, self._limits)
        if self.is_hidden(title):
            self._notes.warn(sheet.name, "a hidden sheet is read like any other")
        for row in sorted(rows, key=lambda row: row.number):
            if sheet.rows and sheet.rows[-1] == row.number:
                raise _damaged(sheet.name)
            sheet.append(row)
            if row.number in layout.hidden_rows:
                place = f"{sheet.name}, row {row.number}"
                self._notes.warn(place, "a hidden row is read like any other")
        sheet.merges = layout.merges
        return sheet


@contextmanager
def reading(place: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that a save would lose
            yield
    except (InvalidInput, MemoryError):
        raise
    except Exception as error:  # the parsers let through whatever a damaged part happens to cause
        raise _damaged(place) from error


def _damaged(place: str) -> InvalidInput:
    return InvalidInput(
        f"{place}: this is not a workbook, has a password, or is damaged: "
        "save it again as xlsx, without a password"
    )


def check_unpacked_size(name: str, size: int, limits: Limits) -> None:
    if size > limits.max_bytes:
        what = f"{name}: it unpacks to too many bytes"
        raise TooLarge(past_limit(what, "max_bytes", limits.max_bytes))


def checked_archive(name: str, data: bytes, limits: Limits) -> zipfile.ZipFile:
    """Opens a zip archive whose parts unpack within the limit."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked_size(name, sum(part.file_size for part in archive.infolist()), limits)
    for part in archive.infolist():
        _check_part(archive, part)
    return archive


def _check_part(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> None:
    """Makes sure, a chunk at a time, that a part is no larger than it claims to be."""
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile("a compression method that workbooks do not use")
    one_more = copy.copy(part)
    one_more.file_size += 1
    size = 0
    with archive.open(one_more) as stream:
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            if part.filename.endswith((".xml", ".rels")) and b"<!ENTITY" in chunk:
                raise zipfile.BadZipFile("entities, which can unpack a second time")
    if size != part.file_size:
        raise zipfile.BadZipFile("a part is not of its stated size")
