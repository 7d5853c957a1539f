"""The input hash. Auditors recompute it from docs/reference/rounds.md, so no version may change."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.accepted_sets import Sets, share, starts_of
from tam_pipeline.market.draws import entrants
from tam_pipeline.market.market import Market

_INT64, _INT32 = np.dtype("<i8"), np.dtype("<i4")


def input_hash(
    version: int,
    mechanism: str,
    priority: str,
    ids_json: bytes,
    market: Market,
    is_batch: NDArray[np.bool_] | None,
) -> str:
    digest = hashlib.sha256(f"tam-input:{version}:{mechanism}:{priority}:".encode())
    digest.update(ids_json)
    numbers = market.effort, market.capacity, market.difficulty, market.workload, market.overlap
    for column in numbers:
        digest.update(_int64s(column))
    for part in _expanded_pairs(market) if version == 1 else _shared_sets(market, is_batch):
        digest.update(part)
    for part in _terms_of_draws(market) if version >= 3 else ():
        digest.update(part)
    return digest.hexdigest()


def _expanded_pairs(market: Market) -> Iterator[Any]:
    """Version 1 has each task's own list. Those are never all held at once."""
    if market.set_of is None and market.excluded is None:
        yield _int64s(market.starts)
        yield _int32s(market.accepted)
        return
    tasks = len(market.overlap)
    yield _int64s(starts_of(market.accepted_counts(np.arange(tasks))))
    for task in range(tasks):
        yield _int32s(market.accepted_by(task))


def _shared_sets(market: Market, is_batch: NDArray[np.bool_] | None) -> Iterator[Any]:
    """Version 2 has each set once, however the market happens to share them."""
    tasks = np.arange(len(market.overlap))
    zeros = np.zeros_like(tasks)
    requester = tasks if market.requester is None else market.requester
    yield _int64s(zeros if market.count is None or is_batch is None else market.count * is_batch)
    yield _int64s(requester)
    yield _int64s(zeros + 1 if market.share is None else market.share[requester])
    yield _int64s(zeros if market.served is None else market.served[requester])
    sets, set_of = share(Sets(market.starts, market.accepted, market.ranks), market.set_of)
    yield _int64s(tasks if set_of is None else set_of)
    yield _int64s(sets.starts)
    yield _int32s(sets.accepted)
    yield _int32s(np.zeros_like(sets.accepted) if sets.ranks is None else sets.ranks)
    yield _int64s(starts_of(zeros) if market.excluded_starts is None else market.excluded_starts)
    yield _int32s([] if market.excluded is None else market.excluded)


def _terms_of_draws(market: Market) -> Iterator[Any]:
    """Version 3 adds what only tickets and a requester's own order depend on."""
    of_task, keys, _ = entrants(market)
    yield np.asarray(keys[of_task], "<u8")
    for column in market.priority, market.max_per_worker:
        yield _int64s(np.zeros_like(market.overlap) if column is None else column)


def _int64s(numbers: Any) -> Any:
    return np.asarray(numbers, _INT64)


def _int32s(numbers: Any) -> Any:
    return np.asarray(numbers, _INT32)
