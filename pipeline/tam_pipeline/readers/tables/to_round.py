"""Tables into a round, as the plain dict that JSON would give."""

from collections.abc import Mapping, Sequence
from typing import Any

from tam_pipeline.readers.tables.attributes import Attributes, rule_of
from tam_pipeline.readers.tables.grid import Row
from tam_pipeline.readers.tables.ids import KnownIds, WorkerLists, read_id
from tam_pipeline.readers.tables.numbers import NumberReader
from tam_pipeline.readers.tables.options import DecimalMark
from tam_pipeline.readers.tables.preferences import Preferences
from tam_pipeline.readers.tables.schema import (
    COORDINATES,
    QUANTITIES,
    ROUND_FIELDS,
    misspelt,
    plain_name,
)
from tam_pipeline.readers.tables.table import Table
from tam_pipeline.rounds.limits import Limits
from tam_pipeline.text import quote

_TEXTS = ("id", "type", "requester")


class Document:
    """The unvalidated `round` that the tables hold, and the `place` of each part of it."""

    def __init__(
        self, tables: Mapping[str, Table], limits: Limits, decimal: DecimalMark | None
    ) -> None:
        self.round: dict[str, Any] = {}
        self._tables = tables
        self._decimal = decimal
        self._rows = {
            name: list(table.rows(limits)) for name, table in tables.items() if name != "pairs"
        }
        self._named_rows: dict[tuple[str, str], Row] = {}
        if "round" in tables:
            self._read_fields(tables["round"])
        if "task_types" in tables:
            self._read_task_types(tables["task_types"])
        columns = tables["tasks"].columns if "tasks" in tables else ()
        rules = [column for column in columns if column.startswith("requires.")]
        attributes = self._read_workers(tables["workers"], rules)
        if "tasks" in tables:
            self._read_tasks(tables["tasks"], attributes, rules, limits)

    def place(self, path: Sequence[str | int]) -> str | None:
        """Returns where in the tables this part of the round came from."""
        match path:
            case ["workers" | "tasks" as side, int(index), *rest] if side in self._tables:
                table = self._tables[side]
                names = (".".join(map(str, rest[:depth])) for depth in range(len(rest), 0, -1))
                column = next((name for name in names if name in table.columns), None)
                return table.place(self._rows[side][index], column)
            case ["task_types", str(name), *_] if ("task_types", name) in self._named_rows:
                row = self._named_rows["task_types", name]
                return self._tables["task_types"].place(row, "difficulty")
            case [str(name), *_] if ("round", name) in self._named_rows:
                return self._tables["round"].place(self._named_rows["round", name], "value")
            case [str(name), *_] if name in self._tables:
                return self._tables[name].name
        return None

    def _read_fields(self, table: Table) -> None:
        for row in self._rows["round"]:
            if (heading := table.read(row, "field", read_id)) is None:
                continue
            if (name := plain_name(heading)) not in ROUND_FIELDS:
                use = misspelt(name, ROUND_FIELDS) or f"one of {', '.join(ROUND_FIELDS)}"
                table.notes.problem(
                    table.place(row, "field"), f"unknown field {quote(heading)}: use {use}"
                )
            elif self._is_first("round", name, row) and table.cell(row, "value") is not None:
                self.round[name] = table.read(row, "value", read_id)

    def _read_task_types(self, table: Table) -> None:
        numbers = self._number_reader("task_types")
        types = self.round["task_types"] = {}
        for row in self._rows["task_types"]:
            name = table.read(row, "type", read_id)
            if name is not None and self._is_first("task_types", name, row):
                types[name] = table.read(row, "difficulty", numbers)

    def _read_workers(self, table: Table, rules: Sequence[str]) -> Attributes:
        numbers = self._number_reader("workers")
        attributes = Attributes(table, self._rows["workers"], numbers, rules)
        workers = self.round["workers"] = []
        for row in self._rows["workers"]:
            workers.append(worker := _plain_fields(table, row, numbers))
            if values := attributes.of_worker(table, row, numbers):
                worker["attributes"] = values
        return attributes

    def _read_tasks(
        self, table: Table, attributes: Attributes, rules: Sequence[str], limits: Limits
    ) -> None:
        numbers = self._number_reader("tasks")
        lists = WorkerLists(KnownIds(each["id"] for each in self.round["workers"] if "id" in each))
        preferences = Preferences(lists, strict=self.round.get("unknown_workers") != "ignore")
        tasks = self.round["tasks"] = [
            _plain_fields(table, row, numbers) for row in self._rows["tasks"]
        ]
        if "pairs" in self._tables:
            table.notes.raise_problems()  # or one bad id would be reported for each of its pairs
            preferences.read_pairs(self._tables["pairs"], [task["id"] for task in tasks], limits)
        attributes.check_rule_columns(table, rules)
        for row, task in zip(self._rows["tasks"], tasks, strict=True):
            task.update(preferences.of_task(table, row, task.get("id")))
            if required := attributes.required_by(table, row, rules, numbers):
                task["requires"] = required

    def _number_reader(self, name: str) -> NumberReader:
        table = self._tables[name]
        columns = [column for column in table.columns if _holds_numbers(column)]
        cells = (table.cell(row, column) for column in columns for row in self._rows[name])
        # Attributes show the decimal mark too, except where their comma may be a list's.
        others = [column for column in table.columns if column.startswith("attributes.")]
        values = (table.cell(row, column) for column in others for row in self._rows[name])
        hints = (
            c for c in values if isinstance(c, str) and ("," not in c or table.delimiter == ";")
        )
        return NumberReader(self._decimal, table.delimiter, [*cells, *hints])

    def _is_first(self, table_name: str, name: str, row: Row) -> bool:
        first = self._named_rows.setdefault((table_name, name), row)
        if first is not row:
            table = self._tables[table_name]
            table.notes.problem(
                table.place(row), f"{quote(name)} is already in row {first.number}: keep one"
            )
        return first is row


def _holds_numbers(column: str) -> bool:
    return column in QUANTITIES or column in COORDINATES or rule_of(column)[1] in ("min", "max")


def _plain_fields(table: Table, row: Row, numbers: NumberReader) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for column in table.columns:
        value: str | float | None = None
        if column in _TEXTS:
            value = table.read(row, column, read_id)
        elif column in QUANTITIES or column in COORDINATES:
            value = table.read(row, column, numbers)
        if value is not None:
            group, _, name = column.rpartition(".")
            (fields.setdefault(group, {}) if group else fields)[name] = value
    return fields
