"""A result as rows of CSV that a spreadsheet can open without running anything."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

RESULT_COLUMNS = ("round", "task", "worker", "value", "missing", "reason")
_OPTIONAL = ("item", "rank")

# Text that already has apostrophes before the sign gets one more, so two ids never become one.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
# Spreadsheets may also split at semicolons and tabs.
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')

Field = str | float | None
Row = tuple[Field, ...]


def optional_columns(pairs: Sequence[Mapping[str, Any]], kept: Sequence[str] = ()) -> list[str]:
    """Returns those of `item` and `rank` that are to be `kept`, or that an assignment has."""
    return [name for name in _OPTIONAL if name in kept or any(name in pair for pair in pairs)]


def result_rows(result: Mapping[str, Any], further: Sequence[str] = ()) -> Iterator[Row]:
    """Yields a row for each assignment, then one for each task that is short of workers."""
    round_id = result["id"]
    for pair in result["assignments"]:
        yield (
            round_id,
            pair["task"],
            pair["worker"],
            pair["value"],
            None,
            None,
            *map(pair.get, further),
        )
    blanks = [None] * len(further)
    for task in result["unassigned"]:
        yield round_id, task["task"], None, None, task["missing"], task["reason"], *blanks


def csv_line(fields: Iterable[Field]) -> str:
    """One row, without its line ending."""
    return ",".join(map(_csv_field, fields))


def _csv_field(field: Field) -> str:
    if not isinstance(field, str):
        return "" if field is None else repr(field)
    if _FORMULA.match(field):
        field = "'" + field
    return '"' + field.replace('"', '""') + '"' if _NEEDS_QUOTES.search(field) else field
