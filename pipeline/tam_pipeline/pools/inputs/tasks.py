"""Checks a pool's tasks, and changes to them."""

import hashlib
import secrets
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import msgspec

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.fields import ACCEPTING_FIELDS
from tam_pipeline.market.limits import UNLIMITED, Limits
from tam_pipeline.pools.inputs import contents
from tam_pipeline.pools.inputs.checked import Changes, NewTask
from tam_pipeline.pools.inputs.common import (
    FLAG,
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
from tam_pipeline.validation.values.problems import InvalidRound, Path, Problems

MAX_RULE_BYTES = 16 * 2**10  # a round repeats them for each item
MAX_LIST_BYTES = 2**20

READERS = {
    **normalize.TASK_READERS,
    "metadata": normalize.normalize_metadata,
    "inputs": scalar(lambda inputs: inputs),  # contents.py has the limits that they need
    "paused": FLAG,
    "expires_in": seconds_reader(0.001),
    "complete_within": seconds_reader(0.001),
}
CHANGEABLE = ("priority", "paused", "max_per_worker", "overlap", "expires_in", "complete_within")

_encode = partial(msgspec.json.encode, order="sorted")


def check_task(value: Any, limits: Limits) -> NewTask:
    task = read_input(_read_task, value, "task", limits)
    owner = owner_of(task, "task")
    for one, other in (("type", "difficulty"), ("count", "inputs")):
        if one in task and other in task:
            raise InvalidInput(f"{owner}: {one} and {other} are both given: keep one")
    inputs = contents.check_inputs(task["inputs"], owner, limits) if "inputs" in task else []
    packed = contents.pack_inputs(inputs) if inputs else None
    description = describe(task, owner)
    requester, type_ = task.get("requester", ""), task.get("type", "")
    difficulty = 0 if type_ else in_millionths("difficulty", task.get("difficulty", 1))
    workload = in_millionths("workload", task.get("workload", 1))
    count, fields = len(inputs) or task.get("count", 1), _changeable(task)
    queue = queue_name(requester, type_, workload if "workload" in task else None, description)
    metadata = task.get("metadata", {})
    identity = [queue, difficulty, count, fields["overlap"], fields["expires_in"]]
    identity.append(msgspec.Raw(contents.canonical(metadata)))
    # A stored digest must stay valid, so further fields count only where they are used.
    identity += [[k, v] for k, v in fields.items() if v and k not in ("overlap", "expires_in")]
    identity += (msgspec.Raw(_canonical_input(text)) for text in inputs)
    return NewTask(
        id=task["id"],
        token=secrets.token_hex(8),
        digest=_hash(identity),
        requester=requester,
        type=type_,
        difficulty=difficulty,
        count=count,
        queue=queue,
        description=description,
        size=1 + len(description) // 1000 + _conditions(task) // 4,
        metadata=contents.check_metadata(metadata, count * fields["overlap"], owner, limits),
        workload=workload,
        ruled="requires" in task or "near" in task,
        rule_bytes=len(_encode(task["requires"])) if "requires" in task else 0,
        ranking="ranking" in task,
        has_workload="workload" in task,
        inputs=packed.decode() if packed else None,
        inputs_bytes=len(packed) if packed else None,
        longest_input=max(map(len, inputs), default=None),
        **fields,
    )


def check_task_changes(task_id: str, changes: Any) -> Changes:
    fields = _changeable(
        read_input(_CHANGES, changes, owner_of({"id": task_id}, "task"), named=False)
    )
    return {name: fields[name] or False for name in changes}


def check_item_change(task_id: str, item: Any, overlap: Any) -> tuple[int, int]:
    change = {"item": item, "overlap": overlap}
    given = read_input(_ITEM_CHANGE, change, owner_of({"id": task_id}, "task"))
    return given["item"], given["overlap"]


def describe(task: Mapping[str, Any], owner: str) -> str:
    """Returns whom a task accepts, in the same words however it was written."""
    accepts = {name: task[name] for name in ACCEPTING_FIELDS if name in task}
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


def queue_name(requester: str, type_: str, workload: int | None, description: str) -> str:
    return _hash([requester, type_, workload, description])


def _changeable(task: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "priority": task.get("priority", 0),
        "paused": task.get("paused", False),
        "max_per_worker": task.get("max_per_worker"),
        "overlap": task.get("overlap", 1),
        "expires_in": in_microseconds(task.get("expires_in")),
        "complete_within": in_microseconds(task.get("complete_within")),
    }


def _canonical_input(text: bytes) -> bytes:
    return text if text.startswith(b'"') else contents.canonical(msgspec.json.decode(text))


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


def _hash(parts: list[Any]) -> str:
    return hashlib.sha256(msgspec.json.encode(parts)).hexdigest()[:32]


def _read_task(value: Any, path: Path, problems: Problems) -> Any:
    for name in ("ranking", "inputs") if isinstance(value, Mapping) else ():
        if isinstance(value.get(name), set | frozenset):
            problems.add((*path, name), f"{name} is a Python set, which has no order: use a list")
    return _TASK(value, path, problems)


_TASK = record("a task", READERS, ("id",))
_CHANGES = record("a change to a task", {name: READERS[name] for name in CHANGEABLE})
_ITEM_CHANGE = record(
    "a change to an item",
    {"item": scalar(scalars.whole), "overlap": scalar(partial(scalars.whole, low=0))},
    ("item", "overlap"),
)
_NOBODY = validate.check_workers({"workers": [], "unknown_workers": "ignore"})
