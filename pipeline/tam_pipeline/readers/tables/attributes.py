"""The columns `attributes.NAME` and `requires.NAME`.

A cell does not say whether its 7 is a number or text, and rules tell the two apart. So each
attribute takes one type from its whole column, and the rules on it are read in that same type.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

from tam_pipeline.readers.tables.grid import BadCell, Cell, Number, Row, unpadded
from tam_pipeline.readers.tables.ids import composed, read_id
from tam_pipeline.readers.tables.numbers import NumberReader, readings
from tam_pipeline.readers.tables.schema import misspelt
from tam_pipeline.readers.tables.table import Table
from tam_pipeline.text import quote

_SEPARATOR = re.compile(r"[;|\r\n]")
# Digits that a number would not keep: 007, +36, 1E5, or more than a double holds.
_CODE = re.compile(r"0[0-9].*|\+.*|[0-9]+[eE][0-9]+|[0-9]{16,}")
_NO_VALUE = re.compile(r"n\.?/?a\.?|null|none|nan|unknown|[-?]+", re.IGNORECASE)
_TRUTH = {"true": True, "false": False}


def rule_of(column: str) -> tuple[str, str | None]:
    """Returns the attribute and the operator, if any, that a `requires.` column names."""
    name = column.removeprefix("requires.")
    attribute, _, operator = name.rpartition(".")
    return (
        (attribute, operator) if attribute and operator in ("all", "min", "max") else (name, None)
    )


@dataclass
class Attribute:
    """How the values of one attribute are read, in either table."""

    kind: type[str | float | bool] = str
    bounded: bool = False  # some rule gives it a min or a max

    def infer_type(self, cells: Sequence[Cell], numbers: NumberReader) -> str | None:
        """Infers the type. Returns a word such as "n/a" if only such words make it text."""
        items = [item for cell in cells for item in self._items(cell, numbers)]
        self.kind = float if self.bounded else _kind_of(items)
        gaps = [item for item in items if isinstance(item, str) and _NO_VALUE.fullmatch(item)]
        if self.kind is str and gaps:
            words = set(gaps)
            if _kind_of([item for item in items if item not in words]) is not str:
                return gaps[0]
        return None

    def values(self, table: Table, row: Row, column: str, numbers: NumberReader) -> list[Any]:
        def convert(cell: Cell) -> list[Any]:
            items = self._items(cell, numbers)
            if isinstance(cell, str) and len(items) > 1 and not _SEPARATOR.search(cell):
                table.notes.warn(
                    table.place(row, column),
                    "commas were read as separating values; use ';' between them, "
                    "or after a lone value that has a comma in it",
                )
            converters: dict[type, Callable[[Cell], Any]] = {float: numbers, bool: _read_truth}
            return list(map(converters.get(self.kind, _read_text), items))

        return table.read(row, column, convert) or []

    def _items(self, cell: Cell, numbers: NumberReader) -> Sequence[Cell]:
        if not isinstance(cell, str):
            return [cell]
        if _SEPARATOR.search(cell):
            pieces = _SEPARATOR.split(cell)
        elif (self.bounded or numbers.uses_comma) and readings(cell):
            pieces = [cell]
        else:
            pieces = cell.split(",")
        return list(filter(None, map(unpadded, pieces)))


class Attributes:
    """All the attributes of a round."""

    def __init__(
        self, workers: Table, rows: Sequence[Row], numbers: NumberReader, rules: Collection[str]
    ) -> None:
        bounded = {name for name, operator in map(rule_of, rules) if operator in ("min", "max")}
        self._by_name: dict[str, Attribute] = {}
        for column in workers.columns:
            if (name := column.removeprefix("attributes.")) != column:
                cells = [cell for row in rows if (cell := workers.cell(row, column)) is not None]
                self._by_name[name] = Attribute(bounded=name in bounded)
                if gap := self._by_name[name].infer_type(cells, numbers):
                    workers.notes.warn(
                        workers.name,
                        f"{quote(gap)} makes all of {column} text, which rules match letter by "
                        "letter: leave a cell empty where there is no value",
                    )

    def check_rule_columns(self, table: Table, columns: Sequence[str]) -> None:
        """A typo is an error. A rule on something else gets the round's own warning."""
        for column in columns:
            if (name := rule_of(column)[0]) in self._by_name:
                continue
            if (stem := name.rpartition(".")[0]) in self._by_name:
                meant = f"requires.{stem}.all, .min or .max"
            elif near := misspelt(name, self._by_name):
                meant = column.replace(f".{name}", f".{near}", 1)
            else:
                continue
            table.notes.problem(
                table.name, f"unknown column {quote(column)}: did you mean {meant}?"
            )

    def of_worker(self, table: Table, row: Row, numbers: NumberReader) -> dict[str, Any]:
        found = {}
        for name, attribute in self._by_name.items():
            if values := attribute.values(table, row, f"attributes.{name}", numbers):
                found[name] = _one_or_list(values)
        return found

    def required_by(
        self, table: Table, row: Row, columns: Sequence[str], numbers: NumberReader
    ) -> dict[str, Any]:
        rules: dict[str, dict[str | None, Any]] = {}
        for column in columns:
            name, operator = rule_of(column)
            if operator in ("min", "max"):
                if (bound := table.read(row, column, numbers)) is not None:
                    rules.setdefault(name, {})[operator] = bound
            elif values := self._by_name.get(name, Attribute()).values(table, row, column, numbers):
                rules.setdefault(name, {})[operator] = values if operator else _one_or_list(values)
        for name, rule in rules.items():
            if None in rule and len(rule) > 1:
                table.notes.problem(
                    table.place(row, f"requires.{name}"),
                    "fill either this cell or its .all, .min and .max cells, not both",
                )
        return {name: rule.get(None, rule) for name, rule in rules.items()}


def _one_or_list(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values


def _kind_of(items: Sequence[Cell]) -> type[str | float | bool]:
    if items and all(map(_is_number, items)):
        return float
    return bool if items and all(_truth(item) is not None for item in items) else str


def _is_number(item: Cell) -> bool:
    if isinstance(item, Number):
        return not re.fullmatch("00+", item.number_format)
    return isinstance(item, str) and bool(readings(item)) and not _CODE.fullmatch(item)


def _truth(item: Cell) -> bool | None:
    if isinstance(item, str):
        return _TRUTH.get(item.lower())
    return item if isinstance(item, bool) else None


def _read_truth(item: Cell) -> bool:
    if (truth := _truth(item)) is None:
        raise BadCell(f"{quote(_read_text(item))} is not TRUE or FALSE, as the workers' values are")
    return truth


def _read_text(item: Cell) -> str:
    return str(item).upper() if isinstance(item, bool) else composed(read_id(item))
