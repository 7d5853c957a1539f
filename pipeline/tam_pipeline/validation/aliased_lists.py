"""One long list that many tasks hold is small in Python data, and would be huge once copied."""

from typing import Any

from tam_pipeline.validation import structs
from tam_pipeline.validation.lists import LONG_LIST

_MIN_PAIRS = 10**7  # that a round could have, below which the copies cost less than the search
_LISTS = (list, tuple, set)


class AliasedLists:
    """Reads such a list only where it first occurs. `document` has `[]` in the other places."""

    def __init__(self, document: Any) -> None:
        self.document = document
        self.aliases: list[tuple[str, int, int]] = []  # a field, a task, and the first that has it
        match document:
            case dict({"workers": list(workers), "tasks": list(tasks)}):
                if len(workers) * len(tasks) > _MIN_PAIRS:
                    self.document = {**document, "tasks": self._without_aliases(tasks)}

    def restore(self, round_: structs.Round) -> structs.Round:
        """Puts the lists back into what was read from `document`, still without copies."""
        for field, at, first in self.aliases:
            setattr(round_.tasks[at], field, getattr(round_.tasks[first], field) or ())
        return round_

    def _without_aliases(self, tasks: list[Any]) -> list[Any]:
        tasks = list(tasks)
        first_with: dict[tuple[str, int], int] = {}
        for at, task in enumerate(tasks):
            if type(task) is not dict:
                continue
            field = "ranking" if "ranking" in task else "preferences"
            names = task.get(field)
            if isinstance(names, _LISTS) and len(names) > LONG_LIST:
                first = first_with.setdefault((field, id(names)), at)
                if first != at:
                    self.aliases.append((field, at, first))
                    tasks[at] = {**task, field: []}
        return tasks
