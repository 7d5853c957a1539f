"""The tasks' side of a round, checked against its workers at a cost that is the tasks' own."""

from operator import attrgetter

import numpy as np

from tam_pipeline.market.fields import DRAW_FIELDS, as_column
from tam_pipeline.market.market import Int64s
from tam_pipeline.text import nearest, quote
from tam_pipeline.validation.columns import all_or_none, as_text, id_text, note_repeated_ids
from tam_pipeline.validation.preferences import Preferences
from tam_pipeline.validation.structs import Condition, Task, detailed_tasks
from tam_pipeline.validation.values.problems import Problems, accent_advice
from tam_pipeline.validation.workers import WorkerColumns


class TaskColumns:
    """The tasks' ids, numeric columns and preferences."""

    def __init__(self, tasks: list[Task], workers: WorkerColumns, problems: Problems) -> None:
        self.records = tasks
        self.workers = workers
        self.ids = as_text([task.id for task in tasks])
        if len(set(self.ids)) < len(tasks):
            note_repeated_ids("tasks", self.ids, problems)

        # Most rounds have none of the rare fields, and then never look at them again.
        self.detailed = detailed_tasks(tasks)

        workloads = [task.workload for task in tasks]
        self.columns = {
            **all_or_none("difficulty", self._difficulties(problems), problems),
            **all_or_none("workload", workloads, problems),
        }
        if self.detailed and any((task.overlap or 1) > 1 for task in self.detailed.values()):
            self.columns["overlap"] = as_column("overlap", [task.overlap or 1 for task in tasks])
        self.preferences = Preferences(tasks, self.detailed, workers, problems)
        self._check_conditions(problems)
        if "workload" in self.columns and "capacity" not in workers.columns and workers.ids:
            problems.add(
                ("tasks", next(at for at, c in enumerate(workloads) if c is not None), "workload"),
                "a workload needs capacity on the workers: give every worker a capacity, "
                "or remove the workloads",
            )

    def _difficulties(self, problems: Problems) -> list[float | None]:
        difficulties = [task.difficulty for task in self.records]
        types = self.workers.task_types
        for at, task in self.detailed.items():
            if task.type is None:
                continue
            name = id_text(task.type)
            if task.difficulty is not None:
                problems.add(("tasks", at, "type"), "type and difficulty are both given: keep one")
            elif name not in types:
                guess = nearest(name, types)
                advice = f"did you mean {quote(guess)}?" if guess else "add it with its difficulty"
                advice = accent_advice(name, types) or advice
                message = f"type {quote(name)} is not in task_types: {advice}"
                problems.add(("tasks", at, "type"), message)
            difficulties[at] = types.get(name, 1.0)
        return difficulties

    def counts(self) -> Int64s | None:
        """Returns each task's `count`, with 0 where it has none; or None if there is no batch."""
        if all(task.count is None for task in self.detailed.values()):
            return None
        return np.array([task.count or 0 for task in self.records], np.int64)

    def draw_columns(self) -> dict[str, Int64s]:
        """Returns those of DRAW_FIELDS that any task uses, with 0 where one does not."""
        return {
            name: np.array([getattr(task, name) or 0 for task in self.records], np.int64)
            for name in DRAW_FIELDS
            if any(map(attrgetter(name), self.detailed.values()))
        }

    def _check_conditions(self, problems: Problems) -> None:
        empty = Condition()
        for group in self.preferences.by_rule:
            for name, requirement in (self.records[group[0]].requires or {}).items():
                for at in group if requirement == empty else ():
                    message = f"the condition on {quote(name)} is empty: give all, min or max"
                    problems.add(("tasks", at, "requires", name), message)
