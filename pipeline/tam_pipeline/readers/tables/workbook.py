"""The sheets of an xlsx workbook, with every cell that cannot be trusted marked as such.

openpyxl, unlike the faster calamine, tells an error cell from an empty one and gives number
formats. Its streaming worksheet hides merges, hidden rows and formulas that were never
calculated, so this module drives the parser beneath it; hence the narrow version range.
"""

import copy
import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import openpyxl
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE, is_date_format
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from tam_pipeline.errors import InvalidInput, TooLarge
from tam_pipeline.readers.tables import OLD_OFFICE_MAGIC
from tam_pipeline.readers.tables.grid import (
    MERGED,
    Cell,
    Grid,
    Number,
    Row,
    Unreadable,
    error_cell,
    text_cell,
)
from tam_pipeline.readers.tables.notes import Notes
from tam_pipeline.readers.tables.schema import HEADER_WITHIN, Schema
from tam_pipeline.rounds.limits import Limits
from tam_pipeline.validation.problems import past_limit

_CHUNK = 2**20
_DATE = Unreadable("is a date or a time: format the column as Text, and type the value again")
_UNCALCULATED = Unreadable(
    "is a formula with no saved value: recalculate the workbook in a spreadsheet and save it"
)
# The ids of East Asian date formats, which a file uses without spelling them out.
_LOCAL_DATE_FORMATS = frozenset((*range(27, 37), *range(50, 59)))


class Workbook:
    """An open xlsx file, whose sheets are parsed on demand."""

    def __init__(self, name: str, data: bytes, limits: Limits, notes: Notes) -> None:
        self.name = name
        self._limits = limits
        self._notes = notes
        if data.startswith(OLD_OFFICE_MAGIC):
            raise InvalidInput(
                f"{name}: this is an old .xls file or has a password: save it as xlsx, without one"
            )
        with _reading(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_unpacked_size(name, archive, limits)
            self._awaits_calculation = _awaits_calculation(archive)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
            self._formats = [_number_format(book, style.numFmtId) for style in book._cell_styles]
        self._sheets = {sheet.title: sheet for sheet in book.worksheets}
        if not self._sheets:  # openpyxl finds none in the strict dialect
            raise InvalidInput(
                f"{name}: no sheet can be read: save it as an ordinary xlsx, not as Strict Open XML"
            )

    @property
    def titles(self) -> list[str]:
        return list(self._sheets)

    def is_hidden(self, title: str) -> bool:
        return bool(self._sheets[title].sheet_state != "visible")

    def place(self, title: str) -> str:
        return f"{self.name}, sheet {title!r}"

    def is_empty(self, title: str) -> bool:
        with self._parser(title) as parser:
            return next(parser.rows(), None) is None

    def grid(self, title: str, schema: Schema) -> Grid:
        place = self.place(title)
        with self._parser(title) as parser:
            limited = schema.limited(parser.rows(), place, self._limits, spare=HEADER_WITHIN)
            rows = sorted(limited, key=lambda row: row.number)
            _mark_merged(rows, parser.merged_cells.mergeCell if parser.merged_cells else ())
        if self.is_hidden(title):
            self._notes.warn(place, "a hidden sheet is read like any other")
        for row in rows:
            if parser.row_dimensions.get(str(row.number), {}).get("hidden") in ("1", "true"):
                self._notes.warn(
                    f"{place}, row {row.number}", "a hidden row is read like any other"
                )
        return Grid(place, rows)

    @contextmanager
    def _parser(self, title: str) -> Iterator["_Parser"]:
        sheet = self._sheets[title]
        with _reading(self.place(title)), sheet._get_source() as source:
            yield _Parser(source, sheet._shared_strings, self._formats, self._awaits_calculation)


class _Parser(WorkSheetParser):  # type: ignore[misc]
    """Parses one sheet into rows of cells."""

    def __init__(
        self, source: Any, strings: list[str], formats: list[str | None], awaits_calculation: bool
    ) -> None:
        super().__init__(source, strings, data_only=True)
        self._formats = formats or ["General"]
        self._awaits_calculation = awaits_calculation

    def rows(self) -> Iterator[Row]:
        for number, parsed in self.parse():
            if cells := {column: cell for column, cell in parsed if cell != ""}:
                yield Row(number, cells)

    def parse_cell(self, element: Any) -> tuple[int, Cell]:
        parsed = super().parse_cell(element)
        return parsed["column"] - 1, self._cell(element, parsed)

    def _cell(self, element: Any, parsed: dict[str, Any]) -> Cell:
        value, kind = parsed["value"], parsed["data_type"]
        if not value and element.find(FORMULA_TAG) is not None:
            # Programs that write formulas leave no value, or a 0, and ask for a recalculation.
            missing = value is None and kind != "str"
            if missing or self._awaits_calculation:
                return _UNCALCULATED
        if value is None:
            return ""
        if kind == "e":
            return error_cell(value)
        if isinstance(value, str):
            return text_cell(unescape(value) if "_x" in value else value)
        if isinstance(value, bool):
            return value
        number_format = self._formats[parsed["style_id"] or 0]
        return _DATE if kind == "d" or number_format is None else Number(value, number_format)


@contextmanager
def _reading(place: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that a save would lose
            yield
    except InvalidInput:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part happens to cause
        raise InvalidInput(
            f"{place}: this is not an xlsx workbook, or is damaged: save it again as xlsx"
        ) from error


def _check_unpacked_size(name: str, archive: zipfile.ZipFile, limits: Limits) -> None:
    parts = archive.infolist()
    if sum(part.file_size for part in parts) > limits.max_bytes:
        what = f"{name}: it unpacks to too many bytes"
        raise TooLarge(past_limit(what, "max_bytes", limits.max_bytes))
    for part in parts:
        _check_part(archive, part)


def _check_part(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> None:
    """Make sure, a chunk at a time, that a part is no larger than it claims to be."""
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile("a compression method that xlsx does not use")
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


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Read from the text, since openpyxl reports this flag as set when it is absent."""
    return "xl/workbook.xml" in archive.namelist() and bool(
        re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    )


def _number_format(book: Any, format_id: int) -> str | None:
    """The format's code, or None if it shows a date or a time."""
    if format_id in _LOCAL_DATE_FORMATS:
        return None
    if format_id < BUILTIN_FORMATS_MAX_SIZE:
        code: str = BUILTIN_FORMATS.get(format_id, "General")
    else:
        code = book._number_formats[format_id - BUILTIN_FORMATS_MAX_SIZE]
    return None if is_date_format(code) else code


def _mark_merged(rows: list[Row], ranges: Any) -> None:
    """A merged range keeps its value in its first cell. The rest only look as if they had it."""
    numbers = [row.number for row in rows]
    used = sorted({column for row in rows for column in row.cells}) if ranges else []
    for merged in ranges:
        columns = used[bisect_left(used, merged.min_col - 1) : bisect_left(used, merged.max_col)]
        first = merged.min_row, merged.min_col - 1
        for row in rows[
            bisect_left(numbers, merged.min_row) : bisect_right(numbers, merged.max_row)
        ]:
            row.cells.update({each: MERGED for each in columns if (row.number, each) != first})
