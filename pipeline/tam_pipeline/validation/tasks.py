"""The tasks' side of a round, checked against its workers at a cost that is the tasks' own."""

from collections import Counter

from tam_pipeline.rounds.fields import as_column
from tam_pipeline.text import counted, nearest, quote, quote_some
from tam_pipeline.validation.columns import (
    all_or_none,
    as_text,
    having_any,
    id_text,
    note_repeated_ids,
)
from tam_pipeline.validation.preferences import Preferences
from tam_pipeline.validation.problems import Problems, accent_advice
from tam_pipeline.validation.rule_index import bounded_attributes
from tam_pipeline.validation.structs import Condition, Task
from tam_pipeline.validation.workers import WorkerColumns

MAX_RULE_WARNINGS = 20

_USUAL_FIELDS = ("id", "difficulty", "workload", "preferences")
_RARE_FIELDS = [name for name in Task.__struct_fields__ if name not in _USUAL_FIELDS]


class TaskColumns:
    """The tasks' ids, numeric columns and preferences."""

    def __init__(self, tasks: list[Task], workers: WorkerColumns, problems: Problems) -> None:
        self.records = tasks
        self.workers = workers
        self.ids = as_text([task.id for task in tasks])
        if len(set(self.ids)) < len(tasks):
            note_repeated_ids("tasks", self.ids, problems)

        # Most rounds have none of the rare fields, and then never look at them again.
        self.detailed = having_any(_RARE_FIELDS, tasks)
        self.ruled = {at: task for at, task in self.detailed.items() if task.has_rule()}

        workloads = [task.workload for task in tasks]
        self.columns = {
            **all_or_none("difficulty", self._difficulties(problems), problems),
            **all_or_none("workload", workloads, problems),
        }
        if any((task.overlap or 1) > 1 for task in self.detailed.values()):
            self.columns["overlap"] = as_column("overlap", [task.overlap or 1 for task in tasks])
        self.preferences = Preferences(tasks, self.ruled, workers, problems)
        self._check_conditions(problems)
        if "workload" in self.columns and "capacity" not in workers.columns and workers.ids:
            problems.add(
                ("tasks", next(at for at, c in enumerate(workloads) if c is not None), "workload"),
                "a workload needs capacity on the workers: give every worker a capacity, "
                "or remove the workloads",
            )

    def warnings(self) -> list[tuple[str, str]]:
        """None of them may depend on how the round was written: they are part of the result."""
        if not self.detailed and not self.preferences.ignored:
            return []
        return [
            *self._repeated_requesters(),
            *self._ignored_workers(),
            *self._unmeetable_rules(),
            *self._quoted_numbers(),
        ]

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

    def _check_conditions(self, problems: Problems) -> None:
        empty = Condition()
        for at, task in self.ruled.items():
            for name, requirement in (task.requires or {}).items():
                if requirement == empty:
                    message = f"the condition on {quote(name)} is empty: give all, min or max"
                    problems.add(("tasks", at, "requires", name), message)

    def _repeated_requesters(self) -> list[tuple[str, str]]:
        owners = (task.requester for task in self.detailed.values())
        tasks_of = Counter(id_text(owner) for owner in owners if owner is not None)
        repeated = [owner for owner, tasks in tasks_of.items() if tasks > 1]
        message = (
            f"several tasks belong to the same requester ({quote_some(repeated)}), who may gain "
            "by narrowing one of them: truthfulness holds for each task on its own"
        )
        return [("repeated_requester", message)] if repeated else []

    def _ignored_workers(self) -> list[tuple[str, str]]:
        unknown = sorted(set().union(*self.preferences.ignored.values()))
        message = (
            f"ignored {counted(len(unknown), 'id')} in preferences that no worker has: "
            f"{quote_some(unknown)}"
        )
        return [("unknown_workers", message)] if unknown else []

    def _unmeetable_rules(self) -> list[tuple[str, str]]:
        tasks_by_cause: dict[str, list[str]] = {}
        for at, task in self.ruled.items():
            for cause in self.workers.rules.lacks(task):
                tasks_by_cause.setdefault(cause, []).append(self.ids[at])
        return [
            ("unmeetable_rule", f"{cause}, so nobody meets the rule of {_tasks(tasks)}")
            for cause, tasks in sorted(tasks_by_cause.items())[:MAX_RULE_WARNINGS]
        ]

    def _quoted_numbers(self) -> list[tuple[str, str]]:
        bounded = {name for task in self.ruled.values() for name in bounded_attributes(task)}
        message = (
            "the attribute {} is a number in quotes for {}, and text never meets min or max: "
            "remove the quotes"
        )
        return [
            ("quoted_number", message.format(quote(name), counted(count, "worker")))
            for name in sorted(bounded)
            if (count := self.workers.rules.quoted_numbers(name))
        ][:MAX_RULE_WARNINGS]


def _tasks(ids: list[str]) -> str:
    return f"{'task' if len(ids) == 1 else 'tasks'} {quote_some(ids)}"
