"""What the page shows of some tables before it submits their round."""

import re
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from tam_pipeline.market.market import ONE
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.service import Service
from tam_pipeline.validation.validate import check_round
from tam_pipeline.web.ui.uploads import read_body, table_reader

_FLAG = re.compile(r"as --[a-z-]+ (\S+) does$")  # how a problem suggests an option
_SHOWN = 8  # tasks, workers, and each task's workers


def sheets(service: Service, body: bytes) -> bytes:
    """Returns the titles of the filled sheets of one file, if it is a workbook that opens."""
    from tam_pipeline.tables.files.locate import Content, filled_sheets  # as in `table_reader`

    manifest, contents = read_body(body)
    file = Content(manifest.files[0].name, contents[0])
    return msgspec.json.encode(filled_sheets(file, service.limits))


def preview(service: Service, body: bytes) -> bytes:
    """Returns a `Reading` that has an `outline` in place of its round."""
    manifest, contents = read_body(body)
    reader, source = table_reader(manifest, contents, service.limits)
    reading = reader.preview(source, manifest.overrides)
    shown = msgspec.to_builtins(replace(reading, round=None)) | {"outline": None}
    shown["problems"] = [
        _FLAG.sub(r"in the settings, such as \1", each) for each in reading.problems
    ]
    if reading.round is not None:
        round_ = check_round(reading.round, service.limits)
        shown["warnings"] += [message for _, message in round_.warnings]
        shown["outline"] = _outline(round_)
    return msgspec.json.encode(shown)


def _outline(round_: ValidRound) -> dict[str, Any]:
    market, tasks, workers = round_.market, round_.task_ids, round_.worker_ids
    wanted = market.counts.astype(float) * market.overlap * market.workload
    return {
        "mechanism": round_.mechanism,
        "priority": round_.priority,
        "tasks": len(tasks),
        "workers": len(workers),
        "wanted": float(wanted.sum()) / ONE,
        "room": float(market.capacity.sum(dtype=float)) / ONE,
        "without_wishes": int((market.accepted_counts(np.arange(len(tasks))) == 0).sum()),
        "first_tasks": [_wishes(round_, task) for task in range(min(len(tasks), _SHOWN))],
        "first_workers": [
            {"id": worker, "capacity": capacity / ONE}
            for worker, capacity in zip(workers, market.capacity[:_SHOWN].tolist(), strict=False)
        ],
    }


def _wishes(round_: ValidRound, task: int) -> dict[str, Any]:
    accepted = round_.market.accepted_by(task)
    ranks = round_.market.ranks_of(np.full(len(accepted), task), accepted)
    best = np.argsort(ranks, kind="stable")[:_SHOWN]
    return {
        "id": round_.task_ids[task],
        "accepts": [(round_.worker_ids[accepted[at]], int(ranks[at])) for at in best],
        "in_all": len(accepted),
    }
