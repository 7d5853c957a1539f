"""Tables into a round, as the plain dict that JSON would give."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from unicodedata import normalize

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.limits import Limits
from tam_pipeline.tables.building.absence import leave_out_absent
from tam_pipeline.tables.building.attributes import read_attributes_and_rules
from tam_pipeline.tables.building.fields import Records, read_records
from tam_pipeline.tables.building.pairs import Pairs
from tam_pipeline.tables.building.preferences import Preferences
from tam_pipeline.tables.cells import shown
from tam_pipeline.tables.inference import id_column, people, task_columns, unread_columns
from tam_pipeline.tables.inference.grid import Known, Side, bound_grid
from tam_pipeline.tables.inference.pair_columns import infer_pair_columns, infer_transposed
from tam_pipeline.tables.layout.headings import bind_headings
from tam_pipeline.tables.layout.rows import check_rows
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.notes import Notes
from tam_pipeline.tables.schema import GRID, ROUND_FIELDS, misspelt, plain_name
from tam_pipeline.tables.values.ids import KnownIds, folded, read_id
from tam_pipeline.text import counted, quote, quote_some
from tam_pipeline.validation.json_text.size_checks import check_pairs
from tam_pipeline.validation.values.problems import Problems


class Document:
    """The unvalidated `round` that the tables hold, and the `place` of each part of it.

    A pool's tasks come with `some_workers`, and may name others who have yet to join.
    """

    def __init__(
        self,
        tables: Mapping[str, Table],
        overrides: Mapping[str, Any],
        limits: Limits,
        notes: Notes,
        some_workers: KnownIds | None = None,
    ) -> None:
        self.round: dict[str, Any] = {}
        self._tables, self._limits, self._notes = tables, limits, notes
        self._some_workers = some_workers
        self._known: Known = {"task": None, "worker": None}
        self._rows: dict[str, Sequence[int]] = {}  # of the workers and of the tasks, in order
        self._named_rows: dict[tuple[str, str], int] = {}
        for each in tables.values():
            bind_headings(each)
        if table := tables.get("round"):
            self._read_fields(table)
        self._terms = self.round | {name: value for name, value in overrides.items() if value}
        self._draws = self._terms.get("mechanism") == "tam-share"
        self._strict = self._terms.get("unknown_workers") != "ignore"
        if table := tables.get("task_types"):
            types = self._read_named(table, "type").items()
            self.round["task_types"] = {name: each.get("difficulty") for name, each in types}
        self._read_sides(tables.get("workers"), tables.get("tasks"), tables.get("pairs"))
        notes.raise_problems()

    def read_requesters(self, *, only_if_used: bool) -> None:
        """A workbook may have a sheet of that name for its own ends."""
        is_used = self._terms.get("priority") == "fair" or self._draws
        if (table := self._tables.get("requesters")) and only_if_used and not is_used:
            self._notes.warn(table.name, "it is read only with the priority fair or with tam-share")
        elif table:
            self.round["requesters"] = self._read_named(table, "id")
            self._notes.raise_problems()

    def place(self, path: Sequence[str | int]) -> str | None:
        """Returns where in the tables this part of the round came from."""
        match path:
            case ["workers" | "tasks" as side, int(index), *rest] if side in self._rows:
                table, row = self._tables[side], self._rows[side][index]
                field = _field_of(table, rest)
                several = len(table.fields.get(field or "", ())) > 1
                return table.place(row, None if several else field)
            case [str(kind), str(name), *rest] if (kind, name) in self._named_rows:
                field = str(rest[0]) if rest else "difficulty"
                return self._tables[kind].place(self._named_rows[kind, name], field)
            case [str(name), *_] if ("round", name) in self._named_rows:
                return self._tables["round"].place(self._named_rows["round", name], "value")
            case [str(name), *_] if name in self._tables:
                return self._tables[name].name
        return None

    def _read_fields(self, table: Table) -> None:
        self._check(table)
        values = dict(table.read("value", read_id))
        for row, heading in table.read("field", read_id):
            if (name := plain_name(heading)) not in ROUND_FIELDS:
                use = misspelt(name, ROUND_FIELDS) or f"one of {', '.join(ROUND_FIELDS)}"
                table.problem(row, "field", f"unknown field {quote(heading)}: use {use}")
            elif row in values:
                self.round[name], self._named_rows["round", name] = values[row], row

    def _read_named(self, table: Table, key: str) -> dict[str, dict[str, Any]]:
        id_column.infer_id(table, key)
        self._check(table)
        records = read_records(table)
        self._named_rows |= {(table.schema.name, each[key]): row for row, each in records.items()}
        return {each.pop(key): each for each in records.values()}

    def _check(self, table: Table) -> None:
        for field in table.schema.required if GRID not in table.fields else ():
            if field not in table.fields:
                raise table.ask_which(field, table.unbound())
        unread_columns.ask_about_slips(table)
        check_rows(table, self._limits)

    def _read_side(self, table: Table, *referring: str) -> Records:
        others = [self._tables[kind] for kind in referring if kind in self._tables]
        id_column.infer_id(table, "id", others, self._known["worker"])
        self._check(table)
        has_types = "task_types" in self._tables or self._some_workers is not None
        unread_columns.ask_about_misfits(table, has_types=has_types)
        people.ask_about_repeated_people(table, self._known["worker"], is_referred_to=bool(others))
        records = read_records(table)
        self._rows[table.schema.name] = table.rows
        self.round[table.schema.name] = list(records.values())
        return records

    def _read_sides(
        self, worker_table: Table | None, task_table: Table | None, pair_table: Table | None
    ) -> None:
        if task_table and not task_table.rows and self._some_workers is None:
            documented = worker_table and all("id" in t.fields for t in (worker_table, task_table))
            if pair_table or not documented:
                raise InvalidInput(f"{task_table.name}: there is a header, but no task below it")
        workers: Records = {}
        if worker_table:
            workers = self._read_side(worker_table, "tasks", "pairs", "conflicts")
            ids = (each["id"] for each in workers.values())
            self._known["worker"] = KnownIds(ids, lambda: _aliases(worker_table, workers))
        tasks: Records = {}
        pairs = None
        if task_table and not pair_table and infer_transposed(task_table, self._known["worker"]):
            pairs = self._read_pairs(task_table, "task")
            task_table, pair_table = None, task_table
        elif task_table:
            tasks, pairs = self._read_tasks(task_table)
        if pair_table and not pairs:
            pairs = self._read_pairs(pair_table, infer_pair_columns(pair_table, self._known))
        if pair_table and pairs and not task_table:
            tasks = self._tasks_of(pair_table, pairs)
        read_attributes_and_rules(worker_table, workers, task_table, tasks)
        self._notes.raise_problems()
        if table := task_table or pair_table:
            self._read_whom(table, tasks, pairs, workers)
        elif worker_table:
            unread_columns.ask_about_worker_columns(worker_table, KnownIds(()))
        self._leave_out_absent(workers, tasks)

    def _leave_out_absent(self, workers: Records, tasks: Records) -> None:
        if workers and (absent := leave_out_absent(self._tables["workers"], workers, tasks)):
            self._rows["workers"] = [row for row in workers if row not in absent]
            self.round["workers"] = [workers[row] for row in self._rows["workers"]]

    def _read_tasks(self, table: Table) -> tuple[Records, Pairs | None]:
        for_pool, has_pairs = self._some_workers is not None, "pairs" in self._tables
        if not has_pairs:
            task_columns.infer_task_columns(table, self._known["worker"], for_pool=for_pool)
        task_columns.infer_common_words(table, takes_priority=for_pool or self._draws)
        tasks = self._read_side(table, "pairs", "conflicts")
        if has_pairs and GRID in table.fields:
            raise InvalidInput(f"{table.name} is a grid, so it takes no table of pairs: give one")
        if has_pairs:
            self._known["task"] = KnownIds(task["id"] for task in tasks.values())
        return tasks, self._read_pairs(table, "worker") if GRID in table.fields else None

    def _read_pairs(self, table: Table, side: Side | None) -> Pairs:
        grid = bound_grid(table, side, self._known[side], strict=self._strict) if side else None
        if table.schema.name not in self._rows:
            self._check(table)
        workers, is_pool = self._tables.get("workers"), self._some_workers is not None
        is_settled = is_pool or (workers and workers.is_settled("capacity"))
        if side != "worker" and table.schema.name != "conflicts" and not is_settled:
            unread_columns.ask_about_lost_capacity(table)
        return Pairs(table, grid, self._known, strict=self._strict)

    def _tasks_of(self, table: Table, pairs: Pairs) -> Records:
        """The order of rows of pairs depends on the bids, and priority must not, so ids decide."""
        names = list(pairs.named["task"])
        names = names if GRID in table.fields else sorted(names, key=_natural)
        _check_spellings(table, names, "tasks")
        self.round["tasks"] = tasks = [{"id": name} for name in names]
        message = f"the tasks are the {len(names):,} that it names: {quote_some(names, 20)}"
        self._notes.warn(table.name, message)
        return {-at: task for at, task in enumerate(tasks)}  # rows of the table count from 1

    def _read_whom(
        self, table: Table, tasks: Records, pairs: Pairs | None, workers: Records
    ) -> None:
        """Fills in whom each task accepts, and asks about what is left unread."""
        known, some = self._known["worker"], self._some_workers or KnownIds(())
        preferences = Preferences(table, tasks, known, some)
        preferences.read()
        if known is None:
            named = preferences.named_workers().union(pairs.named["worker"] if pairs else (), some)
            known = self._infer_workers(table, named - {"*"})
        if "tasks" in self._rows:
            unread_columns.ask_about_task_columns(table, known, has_pairs="pairs" in self._tables)
        if pairs:
            if pairs.ranked and pairs.accepts_blanks:
                check_pairs(len(known) * len(tasks), self._limits, Problems({}))
            preferences.add_pairs(pairs, known)
        if "tasks" in self._rows:
            unread_columns.ask_about_demand(table, preferences.count_accepted)
        worker_table = self._tables.get("workers")
        has_conflicts = "conflicts" in self._tables
        if has_conflicts or (
            worker_table and (worker_table.unbound() or "conflicts" in worker_table.fields)
        ):
            by_id = {task["id"]: task for task in tasks.values()}
            self._known["task"] = ids = KnownIds(by_id)
            for task, worker in self._conflicts(ids, workers):
                has_conflicts = True
                preferences.exclude(by_id[task], [worker])
        preferences.fill_gaps(has_pairs=pairs is not None, has_conflicts=has_conflicts)
        if table.options.ranked and not any("ranking" in task for task in tasks.values()):
            self._notes.warn(table.name, "there is no order to read as a ranking")
        if table.options.accept and not pairs:
            self._notes.warn(table.name, "there are no bids to accept")

    def _conflicts(self, tasks: KnownIds, workers: Records) -> Iterator[tuple[str, str]]:
        """Yields the pairs that a table of conflicts or a column of the workers forbids."""
        if table := self._tables.get("conflicts"):
            pairs = self._read_pairs(table, infer_pair_columns(table, self._known))
            yield from (
                (task, worker) for task in list(pairs.levels) for worker in pairs.refused(task)
            )
        if (table := self._tables.get("workers")) and tasks:
            unread_columns.ask_about_worker_columns(table, tasks)
            for index in table.fields.get("conflicts", ()):
                for row, named in table.read_at(index, lambda cell: tasks.named_in(shown(cell))):
                    yield from ((task, workers[row]["id"]) for task in named)

    def _infer_workers(self, table: Table, named: set[str]) -> KnownIds:
        """They go by id, since their order settles ties and must not depend on who names them."""
        self._notes.raise_problems()
        ids = sorted(named, key=_natural)
        if self._some_workers is not None:
            return KnownIds(ids)
        if not ids:
            raise InvalidInput(f"{table.name}: no task names a worker: give a table of workers")
        _check_spellings(table, ids, "workers")
        self.round["workers"] = [{"id": name} for name in ids]
        self._notes.warn(
            table.name,
            f"there is no table of workers, so the tasks name {counted(len(ids), 'worker')}, each "
            f"with room for one task: {quote_some(ids, 50)}",
        )
        return KnownIds(ids)


def _check_spellings(table: Table, ids: list[str], kind: str) -> None:
    first: dict[str, str] = {}
    for name in ids:
        if (other := first.setdefault(normalize("NFKC", folded(name)).rstrip("."), name)) != name:
            raise InvalidInput(
                f"{table.name}: {quote(other)} and {quote(name)} differ only in their typing: "
                f"spell them alike, or give a table of {kind} that has both"
            )


def _aliases(table: Table, workers: Records) -> Iterator[tuple[str, str]]:
    for _, found in people.people_in(table, by_content=True):
        yield from ((person, workers[row]["id"]) for row, person in found.items())


def _field_of(table: Table, path: Sequence[str | int]) -> str | None:
    """Returns the table's field that holds this part of a worker or a task."""
    names = [".".join(map(str, path[:depth])) for depth in range(len(path), 0, -1)]
    names += ["preferences"] if "ranking" in names else []  # as --ranked reads them
    return next((name for name in names if name in table.fields), None)


def _natural(name: str) -> tuple[str, str]:
    """Sorts w2 before w10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name), name
