"""Whom a task accepts: its `preferences` and `exclude` cells, and its rows in a table of pairs."""

from collections.abc import Sequence
from typing import Any

from tam_pipeline.readers.tables.grid import BadCell, Cell, Row
from tam_pipeline.readers.tables.ids import KnownIds, WorkerLists, read_id
from tam_pipeline.readers.tables.table import Table
from tam_pipeline.rounds.limits import Limits
from tam_pipeline.text import quote


class Preferences:
    """Reads each task's accepted workers. If `strict`, an unknown worker in a pair is an error."""

    def __init__(self, lists: WorkerLists, *, strict: bool) -> None:
        self._lists = lists
        self._strict = strict
        self._paired: dict[str | None, list[str]] | None = None  # by task

    def read_pairs(self, table: Table, task_ids: Sequence[str], limits: Limits) -> None:
        paired = self._paired = {task: [] for task in task_ids}
        tasks, workers = KnownIds(task_ids), self._lists.known

        def read_task(cell: Cell) -> list[str]:
            if (task := tasks.spelling(read_id(cell))) not in paired:
                raise BadCell(f"{quote(task)} is not among the tasks: add it, or delete this row")
            return paired[task]

        def read_worker(cell: Cell) -> str:
            if (worker := read_id(cell)) not in workers and worker != "*" and self._strict:
                raise BadCell(f"{quote(worker)} is not among the workers: give one id a row")
            return workers.spelling(worker)

        for row in table.rows(limits):
            accepted = table.read(row, "task", read_task)
            worker = table.read(row, "worker", read_worker)
            if accepted is not None and worker is not None:
                accepted.append(worker)

    def of_task(self, table: Table, row: Row, task_id: str | None) -> dict[str, Any]:
        """The task's fields `preferences` and `exclude`, where it has them."""
        fields: dict[str, Any] = {}
        if "preferences" in table.columns or self._paired is not None:
            fields["preferences"] = self._accepted(table, row, task_id)
        if "exclude" in table.columns:
            excluded = table.read(row, "exclude", self._lists) or []
            if any(worker not in self._lists.known for worker in excluded):
                table.notes.warn(
                    table.place(row, "exclude"),
                    "an id that is not among the workers excludes nobody",
                )
            # With no other word on whom it accepts, an empty cell means that nobody is left out.
            if excluded or not fields:
                fields["exclude"] = excluded
        return fields

    def _accepted(self, table: Table, row: Row, task_id: str | None) -> list[str] | str:
        listed = table.read(row, "preferences", self._lists) or []
        paired = self._paired.get(task_id, []) if self._paired else []
        accepted = listed or paired
        if listed and paired and set(listed) != set(paired):
            problem = "the table of pairs gives this task other workers: list them in one place"
        elif "*" in accepted and "*" in self._lists.known:
            problem = "'*' means all workers, but is also a worker's id: rename the worker"
        elif "*" in accepted and set(accepted) != {"*"}:
            problem = "'*' means all workers, so it cannot stand beside ids: keep one or the other"
        else:
            if not accepted:
                cause = "an empty cell" if self._paired is None else "a task with no pairs"
                table.notes.warn(
                    table.place(row, "preferences"), f"{cause} accepts nobody ('*' accepts all)"
                )
            return "*" if "*" in accepted else accepted
        table.notes.problem(table.place(row, "preferences"), problem)
        return []
