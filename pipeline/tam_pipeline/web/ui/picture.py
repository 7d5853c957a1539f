"""What the page draws of a result. Its size does not grow with the round's."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice
from math import fsum
from typing import Any

import msgspec

from tam_pipeline.market.quantities import as_numbers
from tam_pipeline.results.loads import worker_loads
from tam_pipeline.results.structs import Assignment
from tam_pipeline.rounds.records import Status
from tam_pipeline.service import Service

Record = dict[str, Any]

_MAX_DRAWN = 60  # lines, workers or tasks left out; past that there is a summary and a sample
_SAMPLE_TASKS = 8
_MORE_TASKS = 200
_RANKS_SHOWN = 5  # the later ones are counted together
_PARTLY = "partly_served"


def picture(service: Service, status: Status) -> bytes:
    drawing = _picture(service, status)
    for group in drawing["short"]:
        del group["tasks"][_MAX_DRAWN if drawing["whole"] else _SAMPLE_TASKS :]
    return msgspec.json.encode(drawing)


def short_tasks(service: Service, status: Status, reason: str, start: int) -> bytes:
    """Returns the next tasks of a group that `picture` cut short."""
    groups = {group["reason"]: group["tasks"] for group in _picture(service, status)["short"]}
    return msgspec.json.encode(groups.get(reason, [])[start : start + _MORE_TASKS])


def _picture(service: Service, status: Status) -> Record:
    """Each task appears at most once: with its workers in `tasks`, or else in `short`."""
    export = service.rounds.export(status.id, status.run)
    round_, result = export["round"], export["result"]
    pairs = msgspec.convert(result["assignments"], list[Assignment])
    short = {entry["task"]: entry for entry in result["unassigned"]}
    workers = _with_loads(round_, pairs)
    by_task: dict[str, list[Assignment]] = defaultdict(list)
    for pair in pairs:
        by_task[pair.task].append(pair)

    whole = (
        max(len(by_task), len(workers), len(short)) <= _MAX_DRAWN
        and len({(pair.task, pair.worker) for pair in pairs}) <= _MAX_DRAWN
    )
    counts = {task["id"]: task.get("count") for task in round_["tasks"]}
    drawn = _within_limit(
        _task(task, own, counts[task], short.get(task))
        for task, own in islice(by_task.items(), None if whole else _SAMPLE_TASKS)
    )
    busy = {link["worker"] for task in drawn for link in task["links"]}
    facts = ("model", "mechanism", "total_value", "audit", "warnings")
    return {name: result[name] for name in facts} | {
        "counts": {
            "tasks": len(counts),
            "served": len(counts) - len(short),
            "partly_served": sum(task in by_task for task in short),
            "workers": len(workers),
            "pairs": len(pairs),
            "missing": sum(entry["missing"] for entry in short.values()),
        },
        "fullness": _fullness(workers),
        "ranks": _ranks(pairs),
        "whole": whole,
        "tasks": drawn,
        "workers": [worker for worker in workers if whole or worker["id"] in busy],
        "short": _short_groups(short, by_task, drawn),
    }


def _task(
    task: str, pairs: Sequence[Assignment], items: int | None, short: Record | None
) -> Record:
    """A link stands for all the items that one worker got of the task."""
    links = Counter((pair.worker, pair.rank) for pair in pairs)
    return {
        "id": task,
        "items": items,
        "value": fsum(pair.value for pair in pairs),
        "filled": len(pairs),
        "missing": short["missing"] if short else 0,
        "workers": len(links),
        "links": [
            {"worker": worker, "rank": rank, "items": count}
            for (worker, rank), count in islice(links.items(), _MAX_DRAWN)
        ],
    }


def _within_limit(tasks: Iterable[Record]) -> list[Record]:
    """Stops between tasks, so that none is drawn with only some of the links that it has."""
    drawn: list[Record] = []
    lines = 0
    for task in tasks:
        if (lines := lines + task["workers"]) > _MAX_DRAWN and drawn:
            break
        drawn.append(task)
    return drawn


def _with_loads(round_: Record, pairs: Sequence[Assignment]) -> list[Record]:
    loads = as_numbers(worker_loads(round_, pairs))
    return [
        {"id": w["id"], "effort": w.get("effort"), "capacity": w.get("capacity", 1), "load": load}
        for w, load in zip(round_["workers"], loads, strict=True)
    ]


def _fullness(workers: Sequence[Record]) -> list[int]:
    """Returns how many are idle, under half full, at least half full, and full."""

    def band(load: float, capacity: float) -> int:
        return 1 + (2 * load >= capacity) + (load >= capacity) if load else 0

    bands = Counter(band(worker["load"], worker["capacity"]) for worker in workers)
    return [bands[number] for number in range(4)]


def _ranks(pairs: Sequence[Assignment]) -> list[Record]:
    counts = Counter(min(pair.rank, _RANKS_SHOWN + 1) for pair in pairs if pair.rank)
    return [
        {"rank": rank, "or_later": rank > _RANKS_SHOWN, "count": count}
        for rank, count in sorted(counts.items())
    ]


def _short_groups(
    short: dict[str, Record],
    by_task: dict[str, list[Assignment]],
    drawn: Sequence[Record],
) -> list[Record]:
    """Groups the short tasks that are not drawn: those with no worker go by their reason."""
    shown = {task["id"] for task in drawn}
    groups: dict[str, list[Record]] = defaultdict(list)
    for task, entry in short.items():
        if task not in shown:
            groups[_PARTLY if task in by_task else entry["reason"]].append(entry)
    return [
        {"reason": reason, "count": len(entries), "tasks": entries}
        for reason, entries in sorted(groups.items(), key=lambda group: -len(group[1]))
    ]
