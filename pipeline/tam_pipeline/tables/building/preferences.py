"""Whom a task accepts: its lists of workers, its choices, and its pairs."""

from collections.abc import Iterable
from functools import partial
from itertools import chain
from typing import Any

from tam_pipeline.tables.building.fields import Records
from tam_pipeline.tables.building.pairs import Pairs
from tam_pipeline.tables.cells import BadCell, Cell
from tam_pipeline.tables.inference.choices import place_in
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.reading import Choice, ask
from tam_pipeline.tables.values.ids import KnownIds, read_id
from tam_pipeline.tables.values.lists import Ranking, WorkerLists
from tam_pipeline.tables.values.vocabulary import NO_VALUE
from tam_pipeline.text import counted, quote

_ACCEPTS_NOBODY = "accepts nobody ('*' accepts all)"


class Preferences:
    """Fills in the tasks' `preferences`, `ranking` and `exclude`."""

    def __init__(
        self, table: Table, tasks: Records, workers: KnownIds | None, some_workers: KnownIds
    ) -> None:
        """Where no table lists all the `workers`, `some_workers` still help to split lists."""
        self._table, self._tasks, self._workers = table, tasks, workers
        self._lists = WorkerLists(workers or some_workers, self._separators())

    def read(self) -> None:
        table, bulk = self._table, self._plain_column
        listed = table.fields.get("preferences", [])
        if table.options.ranked and len(listed) == 1:
            self._store("ranking", table.read("preferences", self._ranking, bulk))
        else:
            for index in listed:
                self._store("preferences", table.read_at(index, self._accepted, bulk))
        if choices := self._choice_columns():
            self._store("ranking", self._choices(choices).items())
        else:
            self._store("ranking", table.read("ranking", self._ranking, bulk))
        for index in table.fields.get("exclude", ()):
            for row, excluded in table.read_at(index, partial(self._excluded, index)):
                self.exclude(self._tasks[row], excluded)
                if self._workers and not all(map(self._workers.__contains__, excluded)):
                    message = "an id that is not among the workers excludes nobody"
                    table.notes.warn(table.place(row, index), message)

    def _choice_columns(self) -> dict[int, int]:
        """Returns the place of each column, unless one column holds whole rankings."""
        table = self._table
        indexes = table.fields.get("ranking", [])
        places = [place_in(table, index) or 0 for index in indexes]
        if "ranking" in table.named or not all(places):
            places = list(range(1, len(indexes) + 1)) if indexes[1:] else []
        return dict(zip(indexes, places, strict=False))

    def _excluded(self, index: int, cell: Cell) -> list[str]:
        """`Art History` may be a stranger, or name `Art`. A flag for the column settles that."""
        table, found = self._table, self._lists.excluded(cell)
        if "exclude" not in table.named and found != self._lists.excluded(cell, loosely=False):
            raise BadCell(
                f"{quote(read_id(cell))} has a worker's id among other words. If it does not "
                "mean that worker, correct the cell.",
                table.choice("exclude", [index], "It excludes that worker"),
            )
        return found

    def _separators(self) -> str:
        """With no ids to go by, a comma is part of an id wherever another separator is in use."""
        indexes = (
            i for name in ("preferences", "ranking") for i in self._table.fields.get(name, ())
        )
        if self._workers is None and any(";" in t for i in indexes for t in self._table.texts(i)):
            return "\n\r;|"
        return "\n\r;|,"

    def _store(self, field: str, values: Iterable[tuple[int, Any]]) -> None:
        tasks = self._tasks
        for row, value in values:
            task = tasks[row]
            if len(task) > 1 and ("preferences" in task or "ranking" in task):
                self._store_second(row, field, value)
            else:
                task["preferences" if value == "*" else field] = value

    def _store_second(self, row: int, field: str, value: Any) -> None:
        task = self._tasks[row]
        earlier = task.get("preferences")
        if field == "preferences":  # they span several columns
            task[field] = "*" if "*" in (earlier, value) else [*task[field], *value]
        elif earlier == "*" and value != "*":
            del task["preferences"]
            task[field] = value
        else:
            self._table.problem(row, "ranking", "fill either the ranking or the preferences")

    def _plain_column(self, texts: list[str]) -> list[Any] | None:
        stars = "".join(texts).count("*")
        if stars and (stars > 1 or "*" not in texts or "*" in self._lists.known):
            return None
        lists: list[Any] | None = self._lists.plain_column(texts)
        if lists and stars:
            lists[texts.index("*")] = "*"
        return lists

    def _accepted(self, cell: Cell) -> list[str] | str:
        return self._all_or(self._lists(cell))

    def _ranking(self, cell: Cell) -> Ranking | str:
        ranking = self._lists.ranking(cell)
        return "*" if self._all_or(_flat(ranking)) == "*" else ranking

    def _all_or(self, ids: list[str]) -> list[str] | str:
        if "*" not in ids:
            return ids
        if "*" in self._lists.known:
            raise BadCell("'*' means all workers, but is also a worker's id: rename the worker")
        if set(ids) != {"*"}:
            raise BadCell(
                "'*' means all workers, so it cannot stand beside ids: keep one or the other"
            )
        return "*"

    def _choices(self, places: dict[int, int]) -> dict[int, Ranking]:
        """An empty choice keeps its place, so that a second choice has rank 2."""
        rankings: dict[int, Ranking] = {}
        for index, place in places.items():
            for row, tie in self._table.read_at(index, self._choice):
                if tie:
                    ranking = rankings.setdefault(row, [])
                    ranking += [[] for _ in range(len(ranking) + 1, place)]
                    ranking.append(tie[0] if len(tie) == 1 else tie)
        return rankings

    def _choice(self, cell: Cell) -> list[str]:
        text = read_id(cell)
        if text not in self._lists.known and NO_VALUE.fullmatch(text):
            return []
        if text == "*":
            raise BadCell("a choice names a worker, and cannot be '*'")
        return [text] if self._workers is None else self._lists(cell)

    @staticmethod
    def exclude(task: dict[str, Any], excluded: list[str]) -> None:
        if excluded:
            task["exclude"] = [*task["exclude"], *excluded] if "exclude" in task else excluded

    def named_workers(self) -> set[str]:
        lists = (_listed(task) for task in self._tasks.values())
        return set(chain.from_iterable(map(_flat, lists))) - {"*"}

    def count_accepted(self, row: int) -> int:
        listed = _listed(self._tasks[row])
        return len(self._lists.known if listed == "*" else _flat(listed))

    def add_pairs(self, pairs: Pairs, workers: KnownIds) -> None:
        for row, task in self._tasks.items():
            listed = _listed(task)
            paired = pairs.accepted(task["id"])
            if listed and paired and set(_flat(listed)) != set(paired):
                message = "the table of pairs gives this task other workers: list them in one place"
                self._table.problem(row, "preferences", message)
            elif not listed:
                try:
                    task.update(self._paired(pairs, task["id"], paired, workers))
                except BadCell as problem:
                    self._table.notes.problem(self._place(row), str(problem))
            takes_any = self._table.options.accept_all and not _listed(task)
            if listed or takes_any or task.get("preferences") == "*":
                self.exclude(task, pairs.refused(task["id"]))

    def _paired(
        self, pairs: Pairs, task: str, paired: list[str], workers: KnownIds
    ) -> dict[str, Any]:
        if self._all_or(paired) == "*" or (pairs.accepts_blanks and not pairs.ranked):
            return {"preferences": "*"}
        if not paired and not pairs.accepts_blanks:
            return {}
        return (
            {"ranking": pairs.ranking(task, workers)} if pairs.ranked else {"preferences": paired}
        )

    def fill_gaps(self, *, has_pairs: bool, has_conflicts: bool) -> None:
        """An empty cell accepts nobody. With no such column, what is not excluded is accepted."""
        table = self._table
        column = next((name for name in ("preferences", "ranking") if name in table.fields), None)
        cause = "a task with no pairs" if has_pairs else "an empty cell"
        silent = []
        for row, task in self._tasks.items():
            if task.get("preferences") or task.get("ranking"):
                continue
            task.pop("ranking", None)
            if column or has_pairs:
                task["preferences"] = "*" if table.options.accept_all else []
                if not table.options.accept_all:
                    table.notes.warn(self._place(row, column), f"{cause} {_ACCEPTS_NOBODY}")
            elif "exclude" in table.fields:
                task.setdefault("exclude", [])
            elif "requires" not in task and "near" not in task:
                task["preferences"] = "*"
                silent.append(row)
        if silent and not (has_conflicts or table.options.accept_all):
            raise ask(
                table.place(silent[0]),
                f"nothing says whom {counted(len(silent), 'task')} would accept. Add a column "
                "'preferences' or a table of pairs, or let them take any worker.",
                [Choice("They take any worker", {"accept_all": True})],
            )

    def _place(self, row: int, column: str | None = None) -> str:
        """A task that is only named in a table of pairs has no row of its own."""
        if row > 0:
            return self._table.place(row, column)
        return f"{self._table.name}, task {quote(self._tasks[row]['id'])}"


def _listed(task: dict[str, Any]) -> Ranking | str:
    return task.get("preferences") or task.get("ranking") or []


def _flat(ranking: Iterable[str | list[str]]) -> list[str]:
    return [name for tie in ranking for name in ([tie] if isinstance(tie, str) else tie)]
