"""A result as rows of CSV that a spreadsheet can open without running anything."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

RESULT_COLUMNS = ("round", "task", "worker", "value", "missing", "reason")

# Text that already has apostrophes before the sign gets one more, so two ids never become one.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
# Spreadsheets may also split at semicolons and tabs.
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')

Field = str | float | None


def result_rows(result: Mapping[str, Any]) -> Iterator[tuple[Field, ...]]:
    """A row for each assignment, then one for each task that is short of workers."""
    for pair in result["assignments"]:
        yield result["id"], pair["task"], pair["worker"], pair["value"], None, None
    for task in result["unassigned"]:
        yield result["id"], task["task"], None, None, task["missing"], task["reason"]


def csv_line(fields: Iterable[Field]) -> str:
    """One row, without its line ending."""
    return ",".join(map(_csv_field, fields))


def _csv_field(field: Field) -> str:
    if not isinstance(field, str):
        return "" if field is None else repr(field)
    if _FORMULA.match(field):
        field = "'" + field
    return '"' + field.replace('"', '""') + '"' if _NEEDS_QUOTES.search(field) else field
