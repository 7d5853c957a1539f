"""Whose each task is, and each requester's share under fair turns."""

from typing import Any

import numpy as np

from tam_pipeline.validation import structs
from tam_pipeline.validation.columns import id_text
from tam_pipeline.validation.tasks import TaskColumns
from tam_pipeline.validation.values.problems import Problems


def check_requesters(round_: structs.Terms, problems: Problems) -> None:
    if problems.is_settled(("priority",)):  # it may have been meant as "fair"
        return
    if round_.requesters is not None and round_.priority != "fair":
        message = 'requesters gives shares of fair turns: set priority to "fair", or remove it'
        problems.add(("requesters",), message)


def requester_arrays(round_: structs.Terms, tasks: TaskColumns) -> dict[str, Any]:
    """Returns `requester`, `share` and `served` of a `Market`, or those that the round needs."""
    if all(task.requester is None for task in tasks.detailed.values()):
        return {}
    number_of: dict[str | int, int] = {}  # by name, or by the position of a task that has none
    numbers = [
        number_of.setdefault(
            at if task.requester is None else id_text(task.requester), len(number_of)
        )
        for at, task in enumerate(tasks.records)
    ]
    arrays = {"requester": np.array(numbers, np.int32)}
    if not round_.requesters:
        return arrays
    share, served = np.ones(len(number_of), np.int64), np.zeros(len(number_of), np.int64)
    for name, terms in round_.requesters.items():
        if terms is not None and (number := number_of.get(id_text(name))) is not None:
            share[number], served[number] = terms.share or 1, terms.served or 0
    return arrays | {"share": share, "served": served}
