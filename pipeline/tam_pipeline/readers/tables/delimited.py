"""CSV and TSV as people save them: any usual encoding, delimiter and line ending."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from tam_pipeline.errors import InvalidInput
from tam_pipeline.readers.tables.grid import Cell, Grid, Row, text_cell
from tam_pipeline.readers.tables.notes import Notes
from tam_pipeline.readers.tables.schema import HEADER_WITHIN, Schema
from tam_pipeline.validation.encoding import sniff_encoding

_DELIMITERS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')  # how exports stop a spreadsheet from reading 007 as 7
_CODE_FENCE = re.compile(r"\A```\w*|```\s*\Z")  # comes along when a table is copied from Markdown
_LONGEST_CELL = 2**31 - 1


def read_delimited(name: str, data: bytes, schema: Schema, notes: Notes) -> Grid:
    """The delimiter is the one that a `sep=` line names, else the one that shows the header."""
    csv.field_size_limit(_LONGEST_CELL)  # one cell may list every worker
    text = _decode(name, data, notes).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InvalidInput(f"{name}: this is not a table of text: save it as CSV UTF-8 or as xlsx")
    if text.startswith("```"):
        text = _CODE_FENCE.sub("", text)
    if named := _SEP_LINE.match(text):
        delimiter, text = named[1], "\n" + text[named.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda each: _header_score(name, text, each, schema))
    return Grid(
        name, _rows(name, _without_padding_after_quotes(text, delimiter), delimiter), delimiter
    )


def _decode(name: str, data: bytes, notes: Notes) -> str:
    encoding = sniff_encoding(data[:4])
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    # Any UTF-8 beyond ASCII means a damaged or mixed file, which Windows-1252 would garble.
    if encoding == "utf-8" and data.decode("utf-8", "ignore").isascii():
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError:
            pass
        else:
            notes.warn(name, "read as Windows-1252; if letters look wrong, save it as CSV UTF-8")
            return text
    raise InvalidInput(
        f"{name}, line {line}: the text is not valid {encoding.removesuffix('-sig').upper()}: "
        "save the file as CSV UTF-8"
    )


def _header_score(name: str, text: str, delimiter: str, schema: Schema) -> int:
    rows = islice(_rows(name, text[: 2**20], delimiter, strict=False), HEADER_WITHIN)
    return max(map(schema.header_score, rows), default=0)


def _without_padding_after_quotes(text: str, delimiter: str) -> str:
    """Strict parsing catches stray quotes, but would take harmless padding for one too."""
    if '" ' not in text or delimiter == " ":
        return text
    edge = f"[^{re.escape(delimiter)}\r\n]"
    return re.sub(f'(?<!{edge}) *+("(?:[^"]++|"")*+") *+(?!{edge})', r"\1", text)


def _rows(name: str, text: str, delimiter: str, *, strict: bool = True) -> Iterator[Row]:
    lines = (line[0] for line in _LINE.finditer(text))
    number = 0
    try:
        records = csv.reader(
            lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=strict
        )
        for number, fields in enumerate(records, start=1):
            cells = {i: cell for i, text in enumerate(fields) if (cell := _cell(text)) != ""}
            if cells:
                yield Row(number, cells, len(fields))
    except (csv.Error, ValueError):
        raise InvalidInput(
            f"{name}, row {number + 1}: a quote is not closed where its cell ends: "
            'close it, and write a quote inside a quoted cell as ""'
        ) from None


def _cell(field: str) -> Cell:
    kept = field.startswith("=") and _KEPT_AS_TEXT.fullmatch(field)
    return text_cell(kept[1] if kept else field)
