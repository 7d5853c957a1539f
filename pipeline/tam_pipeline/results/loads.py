"""How much each worker bears under a result."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from tam_pipeline.market.fields import column_of
from tam_pipeline.market.market import Int64s
from tam_pipeline.results.structs import Assignment


def worker_loads(round_: Mapping[str, Any], assignments: Iterable[Assignment]) -> Int64s:
    """Returns the loads in millionths, so that a full worker comes out as exactly full."""
    workloads = column_of("workload", round_["tasks"]).tolist()
    workload_of = {task["id"]: size for task, size in zip(round_["tasks"], workloads, strict=True)}
    loads = {worker["id"]: 0 for worker in round_["workers"]}
    for pair in assignments:
        loads[pair.worker] += workload_of[pair.task]
    return np.array(list(loads.values()), np.int64)
