"""Tables into a round, as the plain dict that JSON would give."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.limits import Limits
from tam_pipeline.tables.checks import check_table
from tam_pipeline.tables.fields import Records, read_records
from tam_pipeline.tables.files.locate import Sheets
from tam_pipeline.tables.ids import KnownIds, read_id
from tam_pipeline.tables.inference.grid import Grid, check_grid
from tam_pipeline.tables.inference.id_column import (
    infer_id,
    references_in,
    warn_of_alike,
    warn_of_repeated_people,
)
from tam_pipeline.tables.inference.pair_columns import Known, infer_pair_columns, infer_transposed
from tam_pipeline.tables.inference.task_columns import infer_task_columns
from tam_pipeline.tables.inference.worker_columns import check_worker_columns
from tam_pipeline.tables.notes import Notes
from tam_pipeline.tables.options import TableOptions
from tam_pipeline.tables.pairs import Pairs
from tam_pipeline.tables.preferences import Preferences
from tam_pipeline.tables.rules import read_attributes_and_rules
from tam_pipeline.tables.schema import ROUND_FIELDS, SCHEMAS, misspelt, named_columns, plain_name
from tam_pipeline.tables.table import Table
from tam_pipeline.text import counted, quote, quote_some
from tam_pipeline.validation.json_text.size_checks import check_pairs
from tam_pipeline.validation.values.problems import Problems


class Document:
    """The unvalidated `round` that the tables hold, and the `place` of each part of it."""

    def __init__(
        self,
        sheets: Sheets,
        options: TableOptions,
        overrides: Mapping[str, Any],
        limits: Limits,
        notes: Notes,
    ) -> None:
        self.round: dict[str, Any] = {}
        self._sheets, self._options, self._limits, self._notes = sheets, options, limits, notes
        self._named = named_columns(options.column)
        for kind in self._named.keys() - sheets.keys():
            raise InvalidInput(f"--column names a column of the {kind}, but there is no such table")
        self._tables: dict[str, Table] = {}
        self._rows: dict[str, Sequence[int]] = {}  # of the workers and of the tasks, in order
        self._named_rows: dict[tuple[str, str], int] = {}
        if table := self._open("round"):
            self._read_fields(table)
        self._terms = self.round | {name: value for name, value in overrides.items() if value}
        self._strict = self._terms.get("unknown_workers") != "ignore"
        if table := self._open("task_types"):
            types = self._read_named(table, "type")
            self.round["task_types"] = {
                name: each.get("difficulty") for name, each in types.items()
            }
        self._read_sides(self._open("workers"), self._open("tasks"), self._open("pairs"))
        notes.raise_problems()

    def read_requesters(self, *, only_if_fair: bool) -> None:
        """A workbook may have a sheet of that name for its own ends."""
        if only_if_fair and self._terms.get("priority") != "fair":
            if "requesters" in self._sheets:
                self._notes.warn("the sheet 'requesters'", "it is read only with --priority fair")
        elif table := self._open("requesters"):
            self.round["requesters"] = self._read_named(table, "id")
            self._notes.raise_problems()

    def place(self, path: Sequence[str | int]) -> tuple[str, str] | None:
        """Returns where in the tables this part of the round came from, and any further advice."""
        match path:
            case ["workers" | "tasks" as side, int(index), *rest] if side in self._rows:
                table, row = self._tables[side], self._rows[side][index]
                field = _field_of(table, rest)
                several = len(table.fields.get(field or "", ())) > 1
                return table.place(row, None if several else field), _advice(table, field)
            case [str(kind), str(name), *rest] if (kind, name) in self._named_rows:
                field = str(rest[0]) if rest else "difficulty"
                return self._tables[kind].place(self._named_rows[kind, name], field), ""
            case [str(name), *_] if ("round", name) in self._named_rows:
                return self._tables["round"].place(self._named_rows["round", name], "value"), ""
            case [str(name), *_] if name in self._tables:
                return self._tables[name].name, ""
        return None

    def _open(self, kind: str) -> Table | None:
        if kind not in self._sheets:
            return None
        named = self._named.get(kind, {})
        table = Table(self._sheets[kind](), SCHEMAS[kind], named, self._options, self._notes)
        return self._tables.setdefault(kind, table)

    def _read_fields(self, table: Table) -> None:
        table.require("field", "value")
        check_table(table, self._limits)
        values = dict(table.read("value", read_id))
        for row, heading in table.read("field", read_id):
            if (name := plain_name(heading)) not in ROUND_FIELDS:
                use = misspelt(name, ROUND_FIELDS) or f"one of {', '.join(ROUND_FIELDS)}"
                table.problem(row, "field", f"unknown field {quote(heading)}: use {use}")
            elif self._is_first(table, name, row) and row in values:
                self.round[name] = values[row]

    def _read_named(self, table: Table, key: str) -> dict[str, dict[str, Any]]:
        infer_id(table, key)
        table.require(*table.schema.required)
        named = {}
        for row, record in self._read_records(table).items():
            if self._is_first(table, name := record.pop(key), row):
                named[name] = record
        return named

    def _is_first(self, table: Table, name: str, row: int) -> bool:
        first = self._named_rows.setdefault((table.schema.name, name), row)
        if first != row:
            table.problem(row, None, f"{quote(name)} is already in row {first}: keep one")
        return first == row

    def _read_records(self, table: Table) -> Records:
        check_table(table, self._limits)
        records = read_records(table)
        self._notes.raise_problems()  # or one bad id would be reported wherever it is named
        return records

    def _read_side(self, table: Table, *referring: Table | None) -> Records:
        infer_id(table, "id", lambda: references_in(referring))
        records = self._read_records(table)
        warn_of_repeated_people(table)
        self._rows[table.schema.name] = table.rows
        self.round[table.schema.name] = list(records.values())
        return records

    def _read_sides(
        self, worker_table: Table | None, task_table: Table | None, pair_table: Table | None
    ) -> None:
        known: Known = {"task": None, "worker": None}
        workers: Records = {}
        if worker_table:
            workers = self._read_side(worker_table, task_table, pair_table)
            known["worker"] = KnownIds(each["id"] for each in workers.values())
        tasks: Records = {}
        if task_table and not pair_table and (grid := infer_transposed(task_table, known)):
            self._read_pairs_alone(task_table, grid, known)
        elif task_table:
            tasks = self._read_tasks(task_table, pair_table, known)
        elif pair_table:
            self._read_pairs_alone(pair_table, infer_pair_columns(pair_table, known), known)
        read_attributes_and_rules(worker_table, workers, task_table, tasks)

    def _read_tasks(self, table: Table, pair_table: Table | None, known: Known) -> Records:
        found = infer_task_columns(table, known["worker"], has_pairs=pair_table is not None)
        tasks = self._read_side(table, pair_table)
        preferences = Preferences(table, tasks, known["worker"])
        preferences.read(found.choices)
        pairs = None
        if pair_table and found.grid:
            raise InvalidInput(f"{table.name} is a grid, so it takes no table of pairs: give one")
        if pair_table:
            known["task"] = KnownIds(task["id"] for task in tasks.values())
            pairs = self._read_pairs(pair_table, infer_pair_columns(pair_table, known), known)
        elif found.grid:
            check_grid(table, found.grid, known["worker"], strict=self._strict)
            pairs = Pairs(table, found.grid, known, strict=self._strict)
        self._finish(preferences, pairs, known)
        return tasks

    def _read_pairs(self, table: Table, grid: Grid | None, known: Known) -> Pairs:
        if grid:
            check_grid(table, grid, known[grid.side], strict=self._strict)
        check_table(table, self._limits)
        return Pairs(table, grid, known, strict=self._strict)

    def _read_pairs_alone(self, table: Table, grid: Grid | None, known: Known) -> None:
        """The order of rows of pairs depends on the bids, and priority must not, so ids decide."""
        pairs = self._read_pairs(table, grid, known)
        names = list(pairs.named["task"]) if grid else sorted(pairs.named["task"], key=_natural)
        self.round["tasks"] = tasks = [{"id": name} for name in names]
        self._notes.warn(
            table.name, f"the tasks are the {len(names):,} that it names: {quote_some(names, 20)}"
        )
        rowless = {-at: task for at, task in enumerate(tasks)}  # rows of the table count from 1
        self._finish(Preferences(table, rowless, known["worker"]), pairs, known)

    def _finish(self, preferences: Preferences, pairs: Pairs | None, known: Known) -> None:
        workers = known["worker"]
        if workers is None:
            named = preferences.named_workers().union(pairs.named["worker"] if pairs else ())
            workers = self._infer_workers(named - {"*"})
        if pairs:
            if pairs.ranked and pairs.accepts_blanks:
                check_pairs(len(workers) * len(self.round["tasks"]), self._limits, Problems({}))
            preferences.add_pairs(pairs, workers)
        preferences.fill_gaps(has_pairs=pairs is not None)
        name = (self._tables.get("tasks") or self._tables["pairs"]).name
        if self._options.ranked and not any("ranking" in task for task in self.round["tasks"]):
            self._notes.warn(name, "--ranked finds no order to read")
        if self._options.accept and not pairs:
            self._notes.warn(name, "--accept finds no bids to read")
        if (table := self._tables.get("workers")) and table.unbound():
            tasks = KnownIds(task["id"] for task in self.round["tasks"])
            check_worker_columns(table, tasks, has_pairs=pairs is not None)

    def _infer_workers(self, named: set[str]) -> KnownIds:
        """They go by id, since their order settles ties and must not depend on who names them."""
        self._notes.raise_problems()
        table = self._tables.get("tasks") or self._tables["pairs"]
        if not named:
            raise InvalidInput(
                f"{table.name}: no task names a worker: list the workers with --workers"
            )
        ids = sorted(named, key=_natural)
        self.round["workers"] = [{"id": name} for name in ids]
        self._notes.warn(
            table.name,
            f"there is no table of workers, so the tasks name {counted(len(ids), 'worker')}, each "
            f"with room for one task: {quote_some(ids, 50)} (--workers gives capacities)",
        )
        warn_of_alike(table, ids, "workers")
        return KnownIds(ids)


def _field_of(table: Table, path: Sequence[str | int]) -> str | None:
    """Returns the table's field that holds this part of a worker or a task."""
    names = [".".join(map(str, path[:depth])) for depth in range(len(path), 0, -1)]
    names += ["preferences"] if "ranking" in names else []  # as --ranked reads them
    return next((name for name in names if name in table.fields), None)


def _advice(table: Table, field: str | None) -> str:
    ids = table.column("id").cells if field == "id" else []
    if len(set(ids)) < len(ids):
        return " (--repeats first or --repeats last keeps one row of each id)"
    return table.way_out(field)


def _natural(name: str) -> tuple[str, str]:
    """Sorts w2 before w10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name), name
