"""OpenDocument's ods, which is one XML file in a zip archive.

It is parsed here because calamine reads an error cell as empty, and odfpy holds the whole tree.
"""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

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
from tam_pipeline.tables.files.workbook import (
    Layout,
    Workbook,
    check_unpacked_size,
    checked_archive,
)

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_MAX_COLUMNS = 2**14  # of any spreadsheet


class Ods(Workbook):
    """An open ods file."""

    def _open(self, data: bytes) -> dict[str, bool]:
        self._archive = checked_archive(self.name, data, self._limits)
        hidden, hiding_styles = {}, set()
        for event, node in self._events():
            if event == "end" and node.find(f"*[@{_TABLE}display='false']") is not None:
                hiding_styles.add(node.get(f"{_STYLE}name", ""))
            elif event == "start" and node.tag == f"{_TABLE}table":
                style = node.get(f"{_TABLE}style-name")
                hidden[node.attrib[f"{_TABLE}name"]] = style in hiding_styles
        return hidden

    def _events(self) -> Iterator[tuple[str, Element]]:
        with self._archive.open("content.xml") as source:
            for event, node in iterparse(source, ("start", "end")):
                yield event, node
                if event == "end" and node.tag == f"{_TABLE}table-row":
                    node.clear()

    def _rows(self, title: str, layout: Layout) -> Iterator[Row]:
        inside, number = False, 1
        for event, node in self._events():
            if node.tag == f"{_TABLE}table" and node.get(f"{_TABLE}name") == title:
                if event == "end":
                    return
                inside = True
            elif inside and event == "end" and node.tag == f"{_TABLE}table-row":
                repeats = _count(node, f"{_TABLE}number-rows-repeated")
                cells = self._cells(node, number, layout)
                check_unpacked_size(self.name, 2 * repeats * len(cells), self._limits)
                for each in range(number, number + repeats) if cells else ():
                    if node.get(f"{_TABLE}visibility", "visible") != "visible":
                        layout.hidden_rows.add(each)
                    yield Row(each, cells)
                number += repeats

    def _cells(self, row: Element, number: int, layout: Layout) -> dict[int, Cell]:
        cells, column = {}, 0
        for node in row:
            end = column + _count(node, f"{_TABLE}number-columns-repeated")
            if node.tag == f"{_TABLE}table-cell" and (cell := self._cell(node)) != "":
                if end > _MAX_COLUMNS:
                    raise ValueError("more columns than a spreadsheet has")
                cells.update(dict.fromkeys(range(column, end), cell))
            down = _count(node, f"{_TABLE}number-rows-spanned")
            across = _count(node, f"{_TABLE}number-columns-spanned")
            if down * across > 1:
                rows = range(number, number + down)
                layout.merges.append(Merge(rows, range(column, column + across)))
            column = end
        return cells

    def _cell(self, node: Element) -> Cell:
        text = "\n".join("".join(_text(each)) for each in node.findall(f"{_TEXT}p"))
        if node.get(f"{_CALC}value-type") == "error":
            return error_cell(text)
        match node.get(f"{_OFFICE}value-type"):
            case "float" | "currency" | "percentage" as kind:
                value = float(node.attrib[f"{_OFFICE}value"])
                return Number(value, "0%" if kind == "percentage" else _format_showing(text))
            case "boolean":
                return node.get(f"{_OFFICE}boolean-value") == "true"
            case "date" | "time":
                return date_cell(node.get(f"{_OFFICE}date-value", text))
            case None if node.get(f"{_TABLE}formula") and node.find(f"{_TEXT}p") is None:
                return UNCALCULATED
        return text_cell(text or node.get(f"{_OFFICE}string-value", ""))


def _count(node: Element, attribute: str) -> int:
    return max(1, int(node.get(attribute, 1)))


def _text(node: Element) -> Iterator[str]:
    if node.tag == f"{_TEXT}s":
        yield " " * min(_count(node, f"{_TEXT}c"), 256)  # longer than any id
    yield {f"{_TEXT}line-break": "\n", f"{_TEXT}tab": "\t"}.get(node.tag, node.text or "")
    for child in node:
        yield from _text(child)
        yield child.tail or ""


def _format_showing(text: str) -> str:
    """Returns a number format under which a number looks like this text."""
    if re.fullmatch("0[0-9]+", text):
        return "0" * len(text)
    if re.fullmatch(r"[0-9]{1,3}(,[0-9]{3})+", text):
        return "#,##0"
    return "General" if re.fullmatch(r"[-0-9.,]*", text) else re.sub("[0-9]", "0", text)
