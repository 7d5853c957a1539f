"""The input hash. Auditors recompute it from docs/reference/rounds.md, so it never changes."""

import hashlib

import numpy as np

from tam_pipeline.rounds.market import Market

_INT64, _INT32 = np.dtype("<i8"), np.dtype("<i4")


def input_hash(mechanism: str, priority: str, ids_json: bytes, market: Market) -> str:
    """Returns version 1, which is defined over the expanded pairs of task and worker."""
    digest = hashlib.sha256(f"tam-input:1:{mechanism}:{priority}:".encode())
    digest.update(ids_json)
    numbers = market.effort, market.capacity, market.difficulty, market.workload, market.overlap
    starts, accepted = market.lists()
    for column in (*numbers, starts):
        digest.update(np.asarray(column, _INT64).data)
    digest.update(np.asarray(accepted, _INT32).data)
    return digest.hexdigest()
