"""Excel's older xls. xlrd, unlike calamine, tells an error cell from an empty one."""

import io
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import xlrd

from tam_pipeline.tables.cells import Cell, Merge, Number, Row, date_cell, error_cell, text_cell
from tam_pipeline.tables.files.workbook import Layout, Workbook


class Xls(Workbook):
    """An open xls file."""

    def _open(self, data: bytes) -> dict[str, bool]:
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        return {sheet.name: bool(sheet.visibility) for sheet in self._book.sheets()}

    def _rows(self, title: str, layout: Layout) -> Iterator[Row]:
        sheet = self._book.sheet_by_name(title)
        for top, bottom, left, right in sheet.merged_cells:
            layout.merges.append(Merge(range(top + 1, bottom + 1), range(left, right)))
        layout.hidden_rows.update(at + 1 for at, row in sheet.rowinfo_map.items() if row.hidden)
        for number, row in enumerate(sheet.get_rows(), start=1):
            if cells := {at: cell for at, cell in enumerate(map(self._cell, row)) if cell != ""}:
                yield Row(number, cells)

    def _cell(self, cell: Any) -> Cell:
        match cell.ctype:
            case xlrd.XL_CELL_NUMBER:
                number_format = self._book.format_map[self._book.xf_list[cell.xf_index].format_key]
                return Number(cell.value, number_format.format_str or "General")
            case xlrd.XL_CELL_BOOLEAN:
                return bool(cell.value)
            case xlrd.XL_CELL_ERROR:
                return error_cell(xlrd.error_text_from_code[cell.value])
            case xlrd.XL_CELL_DATE:
                with suppress(OverflowError):
                    moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
                    return date_cell(str(moment.time() if cell.value < 1 else moment))
                return date_cell("")
        return text_cell(cell.value)
