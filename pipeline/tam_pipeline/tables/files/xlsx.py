"""Excel's xlsx, with every cell that cannot be trusted marked as such.

The faster calamine reads an error cell and an uncalculated formula as empty, and has no number
formats. openpyxl's streaming worksheet hides merges, hidden rows and such formulas too, so this
module drives the parser beneath it; hence the narrow version range.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE, is_date_format
from openpyxl.utils.datetime import from_excel
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables.cells import (
    UNCALCULATED,
    Cell,
    Merge,
    Number,
    Row,
    date_cell,
    error_cell,
    text_cell,
)
from tam_pipeline.tables.files.workbook import Layout, Workbook, checked_archive
from tam_pipeline.text import quote

# The ids of East Asian date formats, which a file uses without spelling them out.
_LOCAL_DATE_FORMATS = frozenset((*range(27, 37), *range(50, 59)))
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_LAST_DATE = 2_958_465  # 31 December 9999


class Xlsx(Workbook):
    """An open xlsx file."""

    def _open(self, data: bytes) -> dict[str, bool]:
        with checked_archive(self.name, data, self._limits) as archive:
            self._awaits_calculation = _awaits_calculation(archive)
        reader = _Reader(io.BytesIO(data), read_only=True, keep_links=False)
        reader.read()
        book = reader.wb
        self._epoch = book.epoch
        self._formats = [_number_format(book, style.numFmtId) for style in book._cell_styles]
        self._texts: dict[str, Cell] = {}
        self._sheets = {sheet.title: sheet for sheet in book.worksheets}
        if not self._sheets:  # openpyxl finds none in the strict dialect
            raise InvalidInput(
                f"{self.name}: no sheet can be read: "
                "save it as an ordinary xlsx, not as Strict Open XML"
            )
        return {title: sheet.sheet_state != "visible" for title, sheet in self._sheets.items()}

    def _rows(self, title: str, layout: Layout) -> Iterator[Row]:
        sheet = self._sheets[title]
        with sheet._get_source() as source:
            parser = _Parser(source, sheet._shared_strings, data_only=True)
            for number, parsed in parser.parse():
                cells = ((each["column"] - 1, self._cell(each)) for each in parsed)
                if filled := {column: cell for column, cell in cells if cell != ""}:
                    yield Row(number, filled)
        for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
            rows = range(merged.min_row, merged.max_row + 1)
            layout.merges.append(Merge(rows, range(merged.min_col - 1, merged.max_col)))
        for number, dimensions in parser.row_dimensions.items():
            if dimensions.get("hidden") in ("1", "true"):
                layout.hidden_rows.add(int(number))

    def _cell(self, parsed: dict[str, Any]) -> Cell:
        value, kind = parsed["value"], parsed["data_type"]
        # Programs that write formulas leave no value, or a 0, and ask for a recalculation.
        missing = value is None and kind != "str"
        if parsed["formula"] and not value and (missing or self._awaits_calculation):
            return UNCALCULATED
        if value is None:
            return ""
        if kind == "e":
            return error_cell(value)
        if isinstance(value, str):
            if value not in self._texts:  # many cells may share one long string
                self._texts[value] = text_cell(self._unescaped(value))
            return self._texts[value]
        if isinstance(value, bool):
            return value
        if kind == "d":
            return date_cell(str(value))
        if number_format := (self._formats or ["General"])[parsed["style_id"] or 0]:
            return Number(value, number_format)
        return date_cell(str(from_excel(value, self._epoch)) if 0 <= value <= _LAST_DATE else "")

    def _unescaped(self, stored: str) -> str:
        """`_x000D_` is a character's code, and `_x005F_` keeps text like it from being one."""
        if not (codes := _ESCAPE.findall(stored)):
            return stored
        text = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), stored)
        text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        if any(chr(int(code, 16)).isalnum() for code in codes):  # no program needs to escape these
            self._notes.warn(
                f"{self.name}, {quote(stored)}",
                "_xHHHH_ is read as one character's code, as Excel reads it: "
                "if it is part of the text, save the table as CSV",
            )
        return text


class _Reader(ExcelReader):  # type: ignore[misc]
    """Keeps shared strings as stored. openpyxl half unescapes them, which loses their meaning."""

    def read_strings(self) -> None:
        if (part := self.package.find(SHARED_STRINGS)) is None:
            return
        with self.archive.open(part.PartName[1:]) as source:
            for _, node in iterparse(source):
                if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                    self.shared_strings.append(Text.from_tree(node).content)
                    node.clear()


class _Parser(WorkSheetParser):  # type: ignore[misc]
    """Also tells whether a cell has a formula."""

    def parse_cell(self, element: Any) -> dict[str, Any]:
        parsed: dict[str, Any] = super().parse_cell(element)
        parsed["formula"] = element.find(FORMULA_TAG) is not None
        return parsed


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Reads the text, since openpyxl reports this flag as set when it is absent."""
    return "xl/workbook.xml" in archive.namelist() and bool(
        re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    )


def _number_format(book: Any, format_id: int) -> str | None:
    """Returns the format's code, or None if it shows a date or a time."""
    if format_id in _LOCAL_DATE_FORMATS:
        return None
    if format_id < BUILTIN_FORMATS_MAX_SIZE:
        code: str = BUILTIN_FORMATS.get(format_id, "General")
    else:
        code = book._number_formats[format_id - BUILTIN_FORMATS_MAX_SIZE]
    return None if is_date_format(code) else code
