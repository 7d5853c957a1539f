"""The columns `attributes.NAME` and `requires.NAME`.

A cell does not say whether its 7 is a number or text, and rules tell the two apart. So each
attribute takes one type from its whole column, and the rules on it are read in that same type.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from tam_pipeline.tables.cells import BadCell, Cell, Number, unpadded
from tam_pipeline.tables.ids import composed, read_id
from tam_pipeline.tables.inference.percent_scale import on_one_scale
from tam_pipeline.tables.numbers import NumberReader, is_percentage, readings, without_counts
from tam_pipeline.tables.table import Table
from tam_pipeline.tables.vocabulary import NO_VALUE
from tam_pipeline.text import quote, quote_some

_SEPARATOR = re.compile(r"[;|\r\n]")
# Digits that a number would not keep: 007, +36, 1E5, or more than a double holds.
_CODE = re.compile(r"0[0-9].*|\+.*|[0-9]+[eE][0-9]+|[0-9]{16,}")
_TRUTH = {"true": True, "false": False}


def rule_of(column: str) -> tuple[str, str | None]:
    """Returns the attribute and the operator, if any, that a `requires.` column names."""
    name = column.removeprefix("requires.")
    attribute, _, operator = name.rpartition(".")
    return (
        (attribute, operator) if attribute and operator in ("all", "min", "max") else (name, None)
    )


class Source(NamedTuple):
    """A column that holds an attribute's values, or a rule on it."""

    table: Table
    field: str
    numbers: NumberReader

    @property
    def is_bound(self) -> bool:
        return self.field.startswith("requires.") and rule_of(self.field)[1] in ("min", "max")

    def warn(self, cells: set[Cell], message: str) -> None:
        for row, cell in self.table.column(self.field) if cells else ():
            if cell in cells:
                self.table.notes.warn(self.table.place(row, self.field), message)


class Attribute:
    """How the values of one attribute are read, in the workers' column and in the rules on it."""

    def __init__(self, column: Source | None, rules: Sequence[Source]) -> None:
        self._column = column
        self._bounded = column is not None and any(rule.is_bound for rule in rules)
        self._kind: type[str | float | bool] = float if self._bounded else str
        self._numbers: dict[Cell, float] = {}  # of every item that is one
        if column and not self._bounded:
            self._infer_type(column)
        if column and self._kind is float:
            values = self._numbers_in(column)
            self._warn_of_spellings(column, values, [r for r in rules if not r.is_bound])
            for rule in rules:
                self._warn_of_scale(rule, values, bounds := self._numbers_in(rule))
                self._numbers.update(bounds)
            self._numbers.update(values)

    def read(self, source: Source) -> Iterator[tuple[int, Any]]:
        """Yields each row's value, or its list of values."""
        table = source.table
        number = on_one_scale(source.numbers, self._numbers, table.options.percent_scale)
        read_item = {float: number, bool: _read_truth, str: _read_text}[self._kind]
        is_list = source is not self._column and rule_of(source.field)[1] == "all"
        split_at_commas: set[Cell] = set()
        missing: set[Cell] = set()

        def convert(cell: Cell) -> Any:
            if source is self._column and self._bounded and NO_VALUE.fullmatch(str(cell)):
                missing.add(cell)
                return []
            items = self._items(cell, source.numbers)
            if isinstance(cell, str) and len(items) > 1 and not _SEPARATOR.search(cell):
                split_at_commas.add(cell)
            values = list(map(read_item, items))
            return values if is_list else _one_or_list(values)

        values = table.read(source.field, number if source.is_bound else convert)
        source.warn(
            split_at_commas,
            "commas were read as separating values; use ';' between them, "
            "or after a lone value that has a comma in it",
        )
        named = quote_some(sorted(map(str, missing)))
        source.warn(missing, f"{named} is read as no value, so this worker fails the rule")
        return ((row, value) for row, value in values if value != [])

    def _distinct_items(self, source: Source) -> list[Cell]:
        cells = dict.fromkeys(source.table.column(source.field).cells)
        return [item for cell in cells for item in self._items(cell, source.numbers)]

    def _infer_type(self, column: Source) -> None:
        items = self._distinct_items(column)
        self._kind = _kind_of(items)
        gaps = dict.fromkeys(i for i in items if isinstance(i, str) and NO_VALUE.fullmatch(i))
        if gaps and _kind_of([item for item in items if item not in gaps]) is not str:
            column.table.notes.warn(
                column.table.name,
                f"{quote(next(iter(gaps)))} makes all of {column.field} text, which rules match "
                "letter by letter: leave a cell empty where there is no value",
            )

    def _numbers_in(self, source: Source) -> dict[Cell, float]:
        return source.numbers.of(self._distinct_items(source))

    def _warn_of_spellings(
        self, column: Source, values: dict[Cell, float], rules: Sequence[Source]
    ) -> None:
        """As versions, 3.1 and 3.10 differ."""
        first: dict[float, str] = {}
        for numbers in (values, *map(self._numbers_in, rules)):
            for text, value in numbers.items():
                if not (isinstance(text, str) and re.fullmatch(r"[0-9]+[.,][0-9]+", text)):
                    continue
                if len(other := first.setdefault(value, text)) != len(text):
                    column.table.notes.warn(
                        column.table.name,
                        f"{quote(other)} and {quote(text)} are read as one number in "
                        f"{column.field}: if they differ, write them as text, such as v{text}",
                    )
                    return

    def _warn_of_scale(
        self, rule: Source, values: dict[Cell, float], bounds: dict[Cell, float]
    ) -> None:
        """With no percent sign on either side, only the sizes show 0.95 against 62."""
        if not (rule.is_bound and values) or any(map(is_percentage, (*values, *bounds))):
            return
        low, high = min(values.values()), max(values.values())
        if low >= 0 and 0 < high <= 1:
            odd = {cell for cell, bound in bounds.items() if 10 <= bound <= 100}
        else:
            odd = {cell for cell, bound in bounds.items() if 0 < bound < 1 and 10 < high <= 100}
            small = {value <= 1 for value in values.values() if 0 < value <= 10}
            odd = set() if len(small) == 2 else odd  # the values run on through 1
        rule.warn(
            odd,
            f"the workers' values run from {low:g} to {high:g}, so this may be on another scale: "
            "write both from 0 to 1, or both from 0 to 100",
        )

    def _items(self, cell: Cell, numbers: NumberReader) -> Sequence[Cell]:
        if not isinstance(cell, str):
            return [cell]
        if _SEPARATOR.search(cell):
            pieces = _SEPARATOR.split(cell)
        elif "," in cell and (self._bounded or numbers.uses_comma):
            pieces = [cell] if readings(without_counts(cell)) else cell.split(",")
        else:
            pieces = cell.split(",")
        return list(filter(None, map(unpadded, pieces)))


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
