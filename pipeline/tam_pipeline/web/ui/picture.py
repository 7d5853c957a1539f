"""What the page draws of a result. Its size does not grow with the round's."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import msgspec

from tam_pipeline.records import Status
from tam_pipeline.results.loads import worker_loads
from tam_pipeline.results.structs import Assignment
from tam_pipeline.rounds.quantities import as_numbers
from tam_pipeline.service import Service

Record = dict[str, Any]

_MAX_DRAWN = 60  # pairs, workers or tasks left out; past that there is a summary and a sample
_SAMPLE = 8


def picture(service: Service, status: Status) -> bytes:
    """A job."""
    export = service.rounds.export(status.id)
    result, tasks = export["result"], export["round"]["tasks"]
    pairs, unassigned = result["assignments"], result["unassigned"]
    workers = _with_loads(export["round"], pairs)

    whole = max(len(pairs), len(workers), len(unassigned)) <= _MAX_DRAWN
    drawn = pairs if whole else pairs[:_SAMPLE]
    busy = {pair["worker"] for pair in drawn}
    facts = ("model", "mechanism", "total_value", "audit", "warnings")
    return msgspec.json.encode(
        {name: result[name] for name in facts}
        | {
            "counts": {"tasks": len(tasks), "workers": len(workers), "pairs": len(pairs)},
            "fullness": _fullness(workers),
            "whole": whole,
            "pairs": drawn,
            "workers": [worker for worker in workers if whole or worker["id"] in busy],
            "left_out": _by_reason(unassigned, _MAX_DRAWN if whole else _SAMPLE),
        }
    )


def _with_loads(round_: Record, pairs: Sequence[Record]) -> list[Record]:
    loads = as_numbers(worker_loads(round_, msgspec.convert(pairs, list[Assignment])))
    return [
        {"id": w["id"], "effort": w.get("effort"), "capacity": w.get("capacity", 1), "load": load}
        for w, load in zip(round_["workers"], loads, strict=True)
    ]


def _fullness(workers: Sequence[Record]) -> list[int]:
    """How many are idle, under half full, at least half full, and full."""

    def band(load: float, capacity: float) -> int:
        return 1 + (2 * load >= capacity) + (load >= capacity) if load else 0

    bands = Counter(band(worker["load"], worker["capacity"]) for worker in workers)
    return [bands[number] for number in range(4)]


def _by_reason(unassigned: Sequence[Record], most: int) -> list[Record]:
    groups = []
    for reason, count in Counter(entry["reason"] for entry in unassigned).most_common():
        entries = [entry for entry in unassigned if entry["reason"] == reason]
        groups.append({"reason": reason, "count": count, "tasks": entries[:most]})
    return groups
