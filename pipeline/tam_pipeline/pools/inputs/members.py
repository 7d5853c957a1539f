"""Checks a pool's workers and tasks."""

import hashlib
import secrets
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import msgspec

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.limits import UNLIMITED, Limits
from tam_pipeline.pools.inputs.checked import NewTask, NewWorker
from tam_pipeline.pools.inputs.common import (
    in_microseconds,
    in_millionths,
    owner_of,
    read_input,
    seconds_reader,
    text_within,
)
from tam_pipeline.validation import normalize, validate
from tam_pipeline.validation.values import scalars
from tam_pipeline.validation.values.combinators import record, scalar
from tam_pipeline.validation.values.problems import InvalidRound, Problems

MAX_WORKER_BYTES = 16 * 2**10
MAX_RULE_BYTES = 16 * 2**10  # a round repeats them for each item
MAX_LIST_BYTES = 2**20
MAX_REPEATED_METADATA_BYTES = 2**20  # times a task's places; each of its assignments has a copy
SMALL_METADATA_BYTES = 2 * 2**10  # which any task may have

_ACCEPTS = ("preferences", "ranking", "requires", "near", "exclude")
_encode = partial(msgspec.json.encode, order="sorted")


def check_worker(value: Any) -> NewWorker:
    worker = read_input(_WORKER, value, "worker")
    profile = {name: worker[name] for name in ("id", "attributes", "location") if name in worker}
    return NewWorker(
        worker["id"],
        secrets.token_hex(6),
        in_millionths("effort", worker.get("effort", 1)),
        worker.get("available", True),
        text_within(
            _encode(profile), MAX_WORKER_BYTES, f"{owner_of(worker, 'worker')}: the attributes"
        ),
        in_millionths("capacity", worker["capacity"]) if "capacity" in worker else None,
    )


def check_task(value: Any, limits: Limits) -> NewTask:
    task = read_input(_TASK, value, "task", limits)
    owner = owner_of(task, "task")
    if "type" in task and "difficulty" in task:
        raise InvalidInput(f"{owner}: type and difficulty are both given: keep one")
    description = _describe(task, owner)
    requester, type_ = task.get("requester", ""), task.get("type", "")
    difficulty = 0 if type_ else in_millionths("difficulty", task.get("difficulty", 1))
    workload = in_millionths("workload", task["workload"]) if "workload" in task else None
    count, overlap = task.get("count", 1), task.get("overlap", 1)
    metadata = _metadata(task.get("metadata", {}), count * overlap, owner, limits)
    expires_in = in_microseconds(task.get("expires_in"))
    queue = _hash([requester, type_, workload, description])
    identity = [queue, difficulty, count, overlap, expires_in, _as_doubles(task.get("metadata"))]
    return NewTask(
        id=task["id"],
        token=secrets.token_hex(6),
        digest=_hash(identity),
        requester=requester,
        type=type_,
        difficulty=difficulty,
        count=count,
        overlap=overlap,
        queue=queue,
        description=description,
        size=1 + len(description) // 1000 + _conditions(task) // 4,
        ruled="requires" in task or "near" in task,
        metadata=metadata,
        workload=workload,
        expires_in=expires_in,
    )


def _describe(task: Mapping[str, Any], owner: str) -> str:
    """Returns whom a task accepts, in the same words however it was written."""
    accepts = {name: task[name] for name in _ACCEPTS if name in task}
    for name in ("preferences", "exclude"):
        if isinstance(accepts.get(name), list):
            accepts[name] = sorted(set(accepts[name]))
    if "requires" in accepts:
        text_within(_encode(accepts["requires"]), MAX_RULE_BYTES, f"{owner}: the rules")
    text = text_within(_encode(accepts), MAX_LIST_BYTES, f"{owner}: the lists of workers")
    find = _find_problems if len(text) < 1000 else _find_problems.__wrapped__
    if problems := find(text):
        raise InvalidInput(*(f"{owner}: {problem}" for problem in problems))
    return text


@lru_cache(4096)
def _find_problems(description: str) -> list[str]:
    """Returns what a round would refuse in a task that accepts these workers."""
    task = {"id": "task", **msgspec.json.decode(description)}
    try:
        validate.check_task(task, _NOBODY, UNLIMITED)
    except InvalidRound as error:
        return [problem.message for problem in error.by_path]
    return []


def _conditions(task: Mapping[str, Any]) -> int:
    wanted = task.get("requires", {}).values()
    return sum(1 + len(each.get("all", ())) if isinstance(each, dict) else 1 for each in wanted)


def _metadata(value: Any, places: int, owner: str, limits: Limits) -> str:
    text = msgspec.json.encode(value)
    most = max(SMALL_METADATA_BYTES, MAX_REPEATED_METADATA_BYTES // places)
    if len(text) > limits.max_metadata_bytes:
        what = f"{owner}: metadata has too many bytes"
        raise Problems({}).too_large(what, "max_metadata_bytes", limits.max_metadata_bytes)
    return text_within(
        text, most, f"{owner}: each of its assignments repeats its metadata, whose keys and values"
    )


def _as_doubles(metadata: Any) -> Any:
    """Returns metadata in which 1.0 is 1, since JSON libraries do not keep the two apart."""
    text = _encode(metadata or {})
    return msgspec.Raw(_encode(_WHOLE_NUMBERS.decode(text)) if b".0" in text else text)


def _hash(parts: list[Any]) -> str:
    return hashlib.sha256(msgspec.json.encode(parts)).hexdigest()[:32]


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise scalars.InvalidValue("use true or false")
    return value


_WORKER = record("a worker", {**normalize.WORKER_READERS, "available": scalar(_flag)}, ("id",))
_TASK = record(
    "a task",
    {
        **normalize.TASK_READERS,
        "metadata": normalize.normalize_metadata,
        "expires_in": seconds_reader(0.001),
    },
    ("id",),
)
_NOBODY = validate.check_workers({"workers": [], "unknown_workers": "ignore"})
_WHOLE_NUMBERS = msgspec.json.Decoder(
    float_hook=lambda text: int(number) if (number := float(text)).is_integer() else number
)
