"""CSV and TSV as people save them: any usual encoding, delimiter and line ending."""

import csv
import io
import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, groupby, islice
from operator import itemgetter

from bs4 import UnicodeDammit

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.limits import Limits
from tam_pipeline.tables.cells import Cell, Sheet, text_cell
from tam_pipeline.tables.notes import Notes
from tam_pipeline.tables.schema import HEADER_WITHIN, Schema

_DELIMITERS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')  # how exports stop a spreadsheet from reading 007 as 7
_CODE_FENCE = re.compile(r"\A```\w*|```\s*\Z")  # comes along when a table is copied from Markdown
# Control characters, a PDF, JSON, or markup, which is often named .xls.
_NO_TABLE = re.compile(r'[\0-\x08]|\A\s*(%PDF|\[?\s*\{\s*"|<(\?xml|!doctype|html|table)\b)', re.I)
_LONGEST_CELL = 2**31 - 1
_BLOCK_ROWS = 2**11

logging.getLogger("bs4").addHandler(logging.NullHandler())  # `decode` reports its own failures


def read_delimited(name: str, text: str, schema: Schema, limits: Limits) -> Sheet:
    """The delimiter is the one that a `sep=` line names, else the one that shows the header."""
    csv.field_size_limit(_LONGEST_CELL)  # one cell may list every worker
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if text.startswith("```"):
        text = _CODE_FENCE.sub("", text)
    if named := _SEP_LINE.match(text):
        delimiter, text = named[1], "\n" + text[named.end() :]
    else:
        start = text[: 2**20].encode()
        delimiter = max(_DELIMITERS, key=lambda each: _delimiter_score(start, each, schema))
    data = _without_padding_after_quotes(text, delimiter).encode()
    del text
    most = schema.max_rows(limits) + HEADER_WITHIN
    if data.count(b"\n") + data.count(b"\r") >= most:  # count the rows before holding them
        filled = filter(str.strip, map("".join, _records(data, delimiter, strict=False)))
        if next(islice(filled, most, None), None):
            raise schema.too_many_rows(name, limits)
    return _sheet(name, data, delimiter)


def decode(name: str, data: bytes, encoding: str | None, notes: Notes) -> str:
    """`encoding` takes the place of Windows-1252, so that it leaves the Unicode files alone."""
    other = encoding or "windows-1252"
    found = UnicodeDammit(data, user_encodings=["utf-8", other])
    text, used = found.unicode_markup or "", found.original_encoding or ""
    if _NO_TABLE.search(text[:4096]) or "\0" in text:
        raise InvalidInput(
            f"{name}: this is not a table: give CSV, TSV, xlsx, xls or ods "
            "(text in UTF-16 or UTF-32 needs its byte-order mark)"
        )
    is_offered = used.startswith("utf") or used == found.find_codec(other)
    if text and (found.contains_replacement_characters or not is_offered):
        raise InvalidInput(
            f"{name}: the text is neither Unicode nor {other}: save it as CSV UTF-8, or "
            "name its encoding, as --encoding shift_jis does"
        )
    if not encoding and used == "windows-1252":
        notes.warn(name, "read as Windows-1252; if letters look wrong, name its encoding")
    return text


def _delimiter_score(start: bytes, delimiter: str, schema: Schema) -> tuple[int, int, int]:
    """Known headings decide. Without any, the most rows of one width do, and then that width."""
    records = filter(any, _records(start, delimiter, strict=False))
    rows = list(islice(records, HEADER_WITHIN))
    widths = [len(row) for row in rows]
    usual = max(((widths.count(width), width) for width in widths if width > 1), default=(0, 0))
    return max(map(schema.header_score, rows), default=0), *usual


def _without_padding_after_quotes(text: str, delimiter: str) -> str:
    """Strict parsing catches stray quotes, but would take harmless padding for one too."""
    if '" ' not in text or delimiter == " ":
        return text
    edge = f"[^{re.escape(delimiter)}\r\n]"
    return re.sub(f'(?<!{edge}) *+("(?:[^"]++|"")*+") *+(?!{edge})', r"\1", text)


def _records(data: bytes, delimiter: str, *, strict: bool = True) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=strict)


def _sheet(name: str, data: bytes, delimiter: str) -> Sheet:
    sheet, read = Sheet(name, delimiter=delimiter), 0
    block: list[list[str]] = []
    try:
        for alike in map(itemgetter(1), groupby(_records(data, delimiter), len)):
            for first in alike:
                block.append(first)
                block += islice(alike, _BLOCK_ROWS)  # after an error it keeps the rows before it
                _add_block(sheet, block, read)
                read, block = read + len(block), []
    except (csv.Error, ValueError):
        raise InvalidInput(
            f"{name}, row {read + len(block) + 1}: a quote is not closed where its cell ends: "
            'close it, and write a quote inside a quoted cell as ""'
        ) from None
    return sheet


def _add_block(sheet: Sheet, block: list[list[str]], before: int) -> None:
    """Adds records of one width, a column at a time, which keeps the loops in C."""
    numbers = list(range(before + 1, before + 1 + len(block)))
    filled = []
    for index, fields in enumerate(zip(*block, strict=True)):
        if any(fields) and any(cells := _cells(fields)):
            sheet.columns[index].rows += compress(numbers, cells)
            sheet.columns[index].cells += filter(None, cells)
            filled.append(cells)
    if not any(map(all, filled)):
        numbers = list(compress(numbers, map(any, zip(*filled, strict=True))))
    sheet.rows += numbers
    sheet.widths += map(len, block[: len(numbers)])


def _cells(fields: Sequence[str]) -> list[Cell]:
    joined = "".join(fields)
    plain = joined.isascii() and "#" not in joined and '="' not in joined
    distinct = dict.fromkeys(fields)
    cells: Iterable[Cell] = map(str.strip if plain else _cell, distinct)
    if len(distinct) < len(fields):  # equal cells share one string
        cells = map(dict(zip(distinct, cells, strict=True)).__getitem__, fields)
    return list(cells)


def _cell(field: str) -> Cell:
    kept = field.startswith("=") and _KEPT_AS_TEXT.fullmatch(field)
    return text_cell(kept[1] if kept else field)
