"""Excel's xlsx, with every cell that cannot be trusted marked as such.

The faster calamine reads an error cell and an uncalculated formula as empty, and has no number
formats. openpyxl's worksheets hide merges, hidden rows and such formulas, and fail on styles and
validations that Excel accepts. So this module gives its parser only the rows; hence the narrow
version range.
"""

import io
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import from_excel
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser
from openpyxl.xml.constants import ARC_STYLE, SHARED_STRINGS, SHEET_MAIN_NS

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
_MAIN = f"{{{SHEET_MAIN_NS}}}"
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_LAST_DATE = 2_958_465  # 31 December 9999


class Xlsx(Workbook):
    """An open xlsx file."""

    def _open(self, data: bytes) -> dict[str, bool]:
        self._archive = checked_archive(self.name, data, self._limits)
        reader = ExcelReader(io.BytesIO(data), keep_links=False)
        reader.read_manifest()
        reader.read_workbook()
        sheets = [each for each in reader.parser.find_sheets() if "worksheet" in each[1].Type]
        if not sheets:  # openpyxl finds none in the strict dialect
            raise InvalidInput(
                f"{self.name}: no sheet can be read: "
                "save it as an ordinary xlsx, not as Strict Open XML"
            )
        # openpyxl reports this flag as set when it is absent.
        workbook = self._archive.read(reader.parser.workbook_part_name)
        self._awaits_calculation = bool(re.search(rb'fullCalcOnLoad="(1|true)"', workbook))
        self._epoch = reader.wb.epoch
        self._formats = self._number_formats()
        # openpyxl half unescapes shared strings, which loses their meaning.
        strings = reader.package.find(SHARED_STRINGS)
        items = self._elements(strings.PartName[1:], "si") if strings else ()
        self._strings = list(map(_text, items))
        self._texts: dict[str, Cell] = {}
        self._parts = {sheet.name: link.target for sheet, link in sheets}
        return {sheet.name: sheet.state != "visible" for sheet, _ in sheets}

    def _elements(self, part: str, *tags: str) -> Iterator[Element]:
        wanted = {_MAIN + tag for tag in tags}
        with self._archive.open(part) as source:
            for _, node in iterparse(source):
                if node.tag in wanted:
                    yield node
                    node.clear()

    def _number_formats(self) -> dict[int, str | None]:
        """Returns the format of each style, or None if it shows a date or a time."""
        codes, used = dict(BUILTIN_FORMATS), []
        if ARC_STYLE in self._archive.namelist():
            for node in self._elements(ARC_STYLE, "numFmts", "cellXfs"):
                numbers = [int(each.get("numFmtId", 0)) for each in node]
                if node.tag.endswith("cellXfs"):
                    used = numbers
                else:
                    codes.update(zip(numbers, (e.get("formatCode") for e in node), strict=True))
        formats = ((codes.get(number) or "General", number) for number in used)
        return {
            style: None if number in _LOCAL_DATE_FORMATS or is_date_format(code) else code
            for style, (code, number) in enumerate(formats)
        }

    def _rows(self, title: str, layout: Layout) -> Iterator[Row]:
        parser = _Parser(None, self._strings, data_only=True)
        for node in self._elements(self._parts[title], "row", "mergeCell"):
            if node.tag.endswith("mergeCell"):
                left, top, right, bottom = range_boundaries(node.attrib["ref"])
                rows = range(top or 1, (bottom or 2**20) + 1)  # `A:B` has no bounds of rows
                layout.merges.append(Merge(rows, range((left or 1) - 1, right or 2**14)))
                continue
            number, parsed = parser.parse_row(node)
            if node.get("hidden") in ("1", "true"):
                layout.hidden_rows.add(number)
            cells = ((each["column"] - 1, self._cell(each)) for each in parsed)
            if filled := {column: cell for column, cell in cells if cell != ""}:
                yield Row(number, filled)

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
        if number_format := self._formats.get(parsed["style_id"] or 0, "General"):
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


class _Parser(WorkSheetParser):  # type: ignore[misc]
    """Also tells whether a cell has a formula, and passes over the fonts within its text."""

    def parse_cell(self, element: Element) -> dict[str, Any]:
        if (inline := element.find(f"{_MAIN}is")) is not None:
            element.remove(inline)
        parsed: dict[str, Any] = super().parse_cell(element)
        parsed["formula"] = element.find(FORMULA_TAG) is not None
        if inline is not None:
            parsed["value"] = _text(inline)
        return parsed


def _text(item: Element) -> str:
    """Joins a string's runs, and leaves out its phonetic guides."""
    runs = (item, *item.findall(f"{_MAIN}r"))
    return "".join(run.findtext(f"{_MAIN}t", "") for run in runs)
