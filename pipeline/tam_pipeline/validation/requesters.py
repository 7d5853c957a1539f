"""Whose each task is, and each requester's share under fair turns or in draws."""

from typing import Any

import numpy as np

from tam_pipeline.market.catalog import MECHANISMS, MechanismName
from tam_pipeline.market.seeds import requester_keys
from tam_pipeline.validation import structs
from tam_pipeline.validation.columns import id_text
from tam_pipeline.validation.tasks import TaskColumns
from tam_pipeline.validation.values.problems import Problems


def check_requesters(round_: structs.Terms, mechanism: MechanismName, problems: Problems) -> None:
    if round_.requesters is None or round_.priority == "fair":
        return
    if problems.is_settled(("priority",)):  # it may have been meant as "fair"
        return
    if not MECHANISMS[mechanism].draws:
        message = (
            'requesters gives shares of fair turns or of draws: set priority to "fair", '
            "use tam-share, or remove it"
        )
        problems.add(("requesters",), message)


def requester_arrays(round_: structs.Terms, tasks: TaskColumns, *, keys: bool) -> dict[str, Any]:
    """Returns those of a `Market`'s arrays about requesters that the round needs."""
    if all(task.requester is None for task in tasks.detailed.values()):
        return {}
    number_of: dict[str | int, int] = {}  # by name, or by the position of a task that has none
    numbers = [
        number_of.setdefault(
            at if task.requester is None else id_text(task.requester), len(number_of)
        )
        for at, task in enumerate(tasks.records)
    ]
    arrays: dict[str, Any] = {"requester": np.array(numbers, np.int32)}
    if keys:
        names = [name if isinstance(name, str) else "" for name in number_of]
        arrays["requester_key"] = requester_keys(names)
    if not round_.requesters:
        return arrays
    share, served = np.ones(len(number_of), np.int64), np.zeros(len(number_of), np.int64)
    for name, terms in round_.requesters.items():
        if terms is not None and (number := number_of.get(id_text(name))) is not None:
            share[number], served[number] = terms.share or 1, terms.served or 0
    return arrays | {"share": share, "served": served}
