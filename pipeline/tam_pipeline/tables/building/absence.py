"""Workers whom their own table marks as taking no part."""

from typing import Any

from tam_pipeline.tables.building.fields import Records
from tam_pipeline.tables.layout.table import Table


def leave_out_absent(table: Table, workers: Records, tasks: Records) -> set[int]:
    """Takes them out of the tasks' lists, and returns their rows. A pool keeps them."""
    rows = {row for row, worker in workers.items() if worker.pop("unavailable", False)}
    if table.schema.knows("available"):
        for row in rows:
            workers[row]["available"] = False
        return set()
    if "available" in table.fields:
        rows |= {row for row, worker in workers.items() if not worker.pop("available", False)}
    absent = {workers[row]["id"] for row in rows}

    def without(entry: str | list[str]) -> Any:  # an emptied choice keeps its place
        if isinstance(entry, list):
            return [name for name in entry if name not in absent]
        return [] if entry in absent else entry

    for task in tasks.values() if absent else ():
        task.update(
            {name: without(task[name]) for name in ("preferences", "exclude") if name in task}
        )
        if "ranking" in task:
            task["ranking"] = list(map(without, task["ranking"]))
    return rows
