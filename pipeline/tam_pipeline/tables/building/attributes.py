"""The columns `attributes.NAME` and `requires.NAME`.

A cell does not say whether its 7 is a number or text, and rules tell the two apart. So each
attribute takes one type from its whole column, and the rules on it are read in that same type.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from tam_pipeline.tables.building.fields import Records, number_reader, read_truth, rule_of
from tam_pipeline.tables.cells import BadCell, Cell, Number, shown, unpadded
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.schema import IGNORE, misspelt
from tam_pipeline.tables.values.bids import truth_of
from tam_pipeline.tables.values.ids import composed, read_id
from tam_pipeline.tables.values.numbers import NumberReader, readings, without_counts
from tam_pipeline.tables.values.percentages import differ_in_scale, on_one_scale
from tam_pipeline.tables.values.vocabulary import NO_VALUE
from tam_pipeline.text import quote, quote_some

_SEPARATOR = re.compile(r"[;|\r\n]")
# Digits that a number would not keep: 007, +36, 1E5, or more than a double holds.
_CODE = re.compile(r"0[0-9].*|\+.*|[0-9]+[eE][0-9]+|[0-9]{16,}")
_ALSO_CODES = ("ja", "no", "si", "n", "x", "ok", "0", "1")  # of languages, countries and grades


def read_attributes_and_rules(
    worker_table: Table | None, workers: Records, task_table: Table | None, tasks: Records
) -> None:
    """Fills in each worker's `attributes` and each task's `requires`."""
    columns = {
        source.field.removeprefix("attributes."): source
        for source in _sources(worker_table, "attributes.")
    }
    rules: dict[str, list[Source]] = {name: [] for name in columns}
    for source in _sources(task_table, "requires."):
        name = rule_of(source.field)[0]
        rules.setdefault(name, []).append(source)
        if name not in columns and worker_table:
            _ask_about_unknown_attribute(source, list(columns), worker_table)
    for name, sources in rules.items():
        attribute = Attribute(column := columns.get(name), sources)
        for row, value in attribute.read(column) if column else ():
            workers[row].setdefault("attributes", {})[name] = value
        for source in sources:
            for row, value in attribute.read(source):
                if not _add_rule(tasks[row].setdefault("requires", {}), source.field, value):
                    message = "fill either this cell or its .all, .min and .max cells, not both"
                    source.table.problem(row, f"requires.{name}", message)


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


def _sources(table: Table | None, family: str) -> Iterator[Source]:
    if table and (fields := [field for field in table.fields if field.startswith(family)]):
        numbers = number_reader(table)
        yield from (Source(table, field, numbers) for field in fields)


def _add_rule(requires: dict[str, Any], field: str, value: Any) -> bool:
    name, operator = rule_of(field)
    if name not in requires:
        requires[name] = {operator: value} if operator else value
    elif operator and isinstance(requires[name], dict):
        requires[name][operator] = value
    else:
        return False
    return True


def _ask_about_unknown_attribute(rule: Source, names: list[str], workers: Table) -> None:
    """A rule on something that is like no column gets the round's own warning."""
    table, name = rule.table, rule_of(rule.field)[0]
    if indexes := workers.headed(name)[:1]:
        choices = [workers.choice(f"attributes.{name}", indexes), workers.choice(IGNORE, indexes)]
        raise workers.ask(indexes, f"a rule asks about {quote(name)}. What is this?", choices)
    if (stem := name.rpartition(".")[0]) in names:
        meant = f"requires.{stem}.all, .min or .max"
    elif near := misspelt(name, names):
        meant = rule.field.replace(f".{name}", f".{near}", 1)
    else:
        return
    table.notes.problem(table.name, f"unknown column {quote(rule.field)}: did you mean {meant}?")


class Attribute:
    """How the values of one attribute are read, in the workers' column and in the rules on it."""

    def __init__(self, column: Source | None, rules: Sequence[Source]) -> None:
        self._column = column
        self._bounded = any(rule.is_bound for rule in rules)
        wanted = [item for rule in rules for item in self._distinct_items(rule)]
        items = self._distinct_items(column) if column else wanted
        stated = [item for item in items if not NO_VALUE.fullmatch(shown(item))]
        self._kind = float if self._bounded else _kind_of(stated, wanted)
        has_numbers = any(shown(item).isdigit() or _is_number(item) for item in stated)
        self._words = "" if has_numbers or not column else quote_some(list(map(shown, stated[:3])))
        self._numbers: dict[Cell, float] = {}  # of every item that is one
        self._hundreds: set[str] = set()  # fields that run to 100, where others hold fractions
        if self._kind is float:
            self._find_scales(column, rules)

    def _find_scales(self, column: Source | None, rules: Sequence[Source]) -> None:
        sources = [*rules, *([column] if column else [])]
        found = {each.field: each.numbers.of(self._distinct_items(each)) for each in sources}
        self._numbers = {cell: value for each in found.values() for cell, value in each.items()}
        values = found[column.field].values() if column else ()
        bounds = [value for rule in rules if rule.is_bound for value in found[rule.field].values()]
        if values and differ_in_scale(values, bounds):
            self._hundreds = {name for name in found if max(found[name].values(), default=0) > 1}
        if column and rules and not self._bounded:
            self._check_spellings(column)

    def _check_spellings(self, column: Source) -> None:
        """As versions, 3.1 and 3.10 differ."""
        first: dict[float, str] = {}
        for text, value in self._numbers.items():
            is_decimal = isinstance(text, str) and re.fullmatch(r"[0-9]+[.,][0-9]+", text)
            if is_decimal and len(other := first.setdefault(value, str(text))) != len(str(text)):
                column.table.notes.problem(
                    column.table.name,
                    f"{quote(other)} and {quote(text)} are one number in {column.field}: "
                    f"spell them alike, or if they differ, write them as text, such as v{text}",
                )

    def read(self, source: Source) -> Iterator[tuple[int, Any]]:
        """Yields each row's value, or its list of values."""
        table, is_rule = source.table, source is not self._column
        scale, mixed = table.options.percent_scale, source.field in self._hundreds
        number = on_one_scale(source.numbers, self._numbers, scale, mixed=mixed)
        readers = {float: number, bool: read_truth, object: _truth_or_text, str: _text}
        is_list = is_rule and rule_of(source.field)[1] == "all"
        split_at_commas: set[Cell] = set()
        missing: set[Cell] = set()

        def convert(cell: Cell) -> Any:
            if not is_rule and self._kind in (float, bool) and NO_VALUE.fullmatch(shown(cell)):
                missing.add(cell)
                return []
            items = self._items(cell, source.numbers)
            if isinstance(cell, str) and len(items) > 1 and not _SEPARATOR.search(cell):
                split_at_commas.add(cell)
            if is_rule and self._kind is str and self._words and _asks_for_type(items):
                raise BadCell(f"no value such as {self._words} can meet this: write both alike")
            values = list(map(readers[self._kind], items))
            return values if is_list or len(values) != 1 else values[0]

        values = table.read(source.field, number if source.is_bound else convert)
        source.warn(
            split_at_commas,
            "commas were read as separating values; use ';' between them, "
            "or after a lone value that has a comma in it",
        )
        named = quote_some(sorted(map(str, missing)))
        source.warn(missing, f"{named} is read as no value, so this worker fails a rule on it")
        return ((row, value) for row, value in values if value != [])

    def _distinct_items(self, source: Source) -> list[Cell]:
        cells = dict.fromkeys(source.table.column(source.field).cells)
        return [item for cell in cells for item in self._items(cell, source.numbers)]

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


def _kind_of(values: Sequence[Cell], wanted: Sequence[Cell]) -> type:
    """Returns `object` where a rule asks for a yes or a no among other words."""
    asks_truth = any(map(_is_plainly_truth, wanted))
    truths = [value for value in values if truth_of(shown(value)) is not None]
    # `no` and `x` may be codes, but not where they are compared with 0 or 1.
    spellings = {
        _is_number(each) for each in (*truths, *wanted) if truth_of(shown(each)) is not None
    }
    is_plain = asks_truth or any(map(_is_plainly_truth, truths)) or len(spellings) > 1
    if values and len(truths) == len(values) and is_plain:
        return bool
    if values and all(map(_is_number, values)):
        return float
    return object if asks_truth and truths else str


def _is_plainly_truth(item: Cell) -> bool:
    text = shown(item)
    return truth_of(text) is not None and text.lower() not in _ALSO_CODES and not readings(text)


def _asks_for_type(items: Sequence[Cell]) -> bool:
    """A number or a yes is never met by values that are all other words."""
    return any(_is_number(item) or _is_plainly_truth(item) for item in items)


def _is_number(item: Cell) -> bool:
    if isinstance(item, Number):
        return not re.fullmatch("00+", item.number_format)
    return isinstance(item, str) and bool(readings(item)) and not _CODE.fullmatch(item)


def _truth_or_text(item: Cell) -> bool | str:
    return _text(item) if (truth := truth_of(shown(item))) is None else truth


def _text(item: Cell) -> str:
    return str(item).upper() if isinstance(item, bool) else composed(read_id(item))
