"""Checks of a pool's terms, workers and tasks, each apart from all the others.

What depends on the pool's state, such as whether it has a task's type, is for the ledger to check.
"""

import hashlib
import re
import secrets
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import msgspec

from tam_pipeline.errors import InvalidInput, TooLarge
from tam_pipeline.pools.checked import NewTask, NewWorker, StoredTerms
from tam_pipeline.records.pools import PoolMechanism, Terms
from tam_pipeline.rounds.fields import as_column
from tam_pipeline.rounds.limits import UNLIMITED, Limits
from tam_pipeline.text import quote
from tam_pipeline.validation import normalize, scalars, size_checks, validate
from tam_pipeline.validation.combinators import Reader, named, record, scalar
from tam_pipeline.validation.problems import InvalidRound, Problems

NAME_PATTERN = "[A-Za-z0-9][A-Za-z0-9._-]{0,63}"
MAX_SECONDS = 365 * 86400
MAX_TERMS_BYTES = 256 * 2**10
MAX_WORKER_BYTES = 16 * 2**10
MAX_RULE_BYTES = 16 * 2**10  # a round repeats them for each item
MAX_LIST_BYTES = 2**20
MAX_REPEATED_METADATA_BYTES = 2**20  # times a task's places; each of its assignments has a copy
SMALL_METADATA_BYTES = 2 * 2**10  # which any task may have

# The order of the other mechanisms depends on which items are in the round.
TAKES_WORKLOADS: dict[PoolMechanism, bool] = {
    "tam-tier": False,
    "tam-in": False,
    "tam-nn": True,
    "greedy-value": True,
    "greedy-density": True,
}

_ACCEPTS = ("preferences", "ranking", "requires", "near", "exclude")
_encode = partial(msgspec.json.encode, order="sorted")


def check_name(name: Any) -> str:
    if not isinstance(name, str) or not re.fullmatch(NAME_PATTERN, name):
        raise InvalidInput(
            f"the pool's name is {quote(name)}: use 1 to 64 of A-Z, a-z, 0-9 and . _ -, starting "
            "with a letter or digit"
        )
    return name


def check_id(value: Any, noun: str) -> str:
    """Returns an id that is being looked up, as text."""
    try:
        return scalars.text(scalars.plain(value))
    except scalars.InvalidValue as advice:
        raise InvalidInput(f"the {noun} is {quote(value)}: {advice}") from None


def check_terms(value: Any) -> StoredTerms:
    given = _read(_TERMS, value, "terms")
    shares = {name: entry.get("share", 1) for name, entry in given.get("requesters", {}).items()}
    terms = Terms(
        mechanism=given.get("mechanism", "tam-tier"),
        priority=given.get("priority", "fair"),
        task_types=given.get("task_types", {}),
        requesters={name: {"share": share} for name, share in shares.items()},
        every=given.get("every", 1.0),
        accept_within=given.get("accept_within"),
        complete_within=given.get("complete_within"),
    )
    if shares and terms.priority != "fair":
        raise InvalidInput("terms: requesters have shares only under the priority fair: keep one")
    return StoredTerms(
        _within(msgspec.json.encode(terms), MAX_TERMS_BYTES, "the terms"),
        TAKES_WORKLOADS[given.get("mechanism", "tam-tier")],
        {name: _millionths("difficulty", number) for name, number in terms.task_types.items()},
        shares,
        round(terms.every * 1e6),
        _microseconds(terms.accept_within),
        _microseconds(terms.complete_within),
    )


def check_worker(value: Any) -> NewWorker:
    worker = _read(_WORKER, value, "worker")
    profile = {name: worker[name] for name in ("id", "attributes", "location") if name in worker}
    return NewWorker(
        worker["id"],
        secrets.token_hex(6),
        _millionths("effort", worker.get("effort", 1)),
        worker.get("available", True),
        _within(_encode(profile), MAX_WORKER_BYTES, f"{_owner(worker, 'worker')}: the attributes"),
        _millionths("capacity", worker["capacity"]) if "capacity" in worker else None,
    )


def check_task(value: Any, limits: Limits) -> NewTask:
    task = _read(_TASK, value, "task", limits)
    owner = _owner(task, "task")
    if "type" in task and "difficulty" in task:
        raise InvalidInput(f"{owner}: type and difficulty are both given: keep one")
    description = _describe(task, owner)
    requester, type_ = task.get("requester", ""), task.get("type", "")
    difficulty = 0 if type_ else _millionths("difficulty", task.get("difficulty", 1))
    workload = _millionths("workload", task["workload"]) if "workload" in task else None
    count, overlap = task.get("count", 1), task.get("overlap", 1)
    metadata = _metadata(task.get("metadata", {}), count * overlap, owner, limits)
    expires_in = _microseconds(task.get("expires_in"))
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


def _read(read: Reader, value: Any, noun: str, limits: Limits | None = None) -> dict[str, Any]:
    value, problems = scalars.plain(value), Problems({})
    try:
        if limits and isinstance(value, Mapping):
            size_checks.check_metadata(value.get("metadata"), limits, problems)
        canonical: dict[str, Any] = read(value, (), problems)
        problems.raise_any()
    except InvalidInput as error:
        kind = TooLarge if isinstance(error, TooLarge) else InvalidInput
        raise kind(*(f"{_owner(value, noun)}: {line}" for line in error.problems)) from None
    return canonical


def _owner(value: Any, noun: str) -> str:
    name = value.get("id") if isinstance(value, Mapping) else None
    return f"{noun} {quote(name)}" if isinstance(name, str | int) else noun


def _describe(task: Mapping[str, Any], owner: str) -> str:
    """Returns whom a task accepts, in the same words however it was written."""
    accepts = {name: task[name] for name in _ACCEPTS if name in task}
    for name in ("preferences", "exclude"):
        if isinstance(accepts.get(name), list):
            accepts[name] = sorted(set(accepts[name]))
    if "requires" in accepts:
        _within(_encode(accepts["requires"]), MAX_RULE_BYTES, f"{owner}: the rules")
    text = _within(_encode(accepts), MAX_LIST_BYTES, f"{owner}: the lists of workers")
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
    return _within(
        text, most, f"{owner}: each of its assignments repeats its metadata, whose keys and values"
    )


def _within(text: bytes, limit: int, what: str) -> str:
    if len(text) > limit:
        raise TooLarge(
            f"{what} take {len(text):,} bytes as JSON, and the limit is {limit:,}: shorten them"
        )
    return text.decode()


def _as_doubles(metadata: Any) -> Any:
    """Returns metadata in which 1.0 is 1, since JSON libraries do not keep the two apart."""
    text = _encode(metadata or {})
    return msgspec.Raw(_encode(_WHOLE_NUMBERS.decode(text)) if b".0" in text else text)


def _hash(parts: list[Any]) -> str:
    return hashlib.sha256(msgspec.json.encode(parts)).hexdigest()[:32]


@lru_cache(4096)
def _millionths(column: str, number: float) -> int:
    return int(as_column(column, [number])[0])


def _microseconds(seconds: float | None) -> int | None:
    return None if seconds is None else round(seconds * 1e6)


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise scalars.InvalidValue("use true or false")
    return value


def _served(_: Any) -> None:
    raise scalars.InvalidValue("a pool counts that itself, so remove it")


def _seconds(least: float) -> Reader:
    wanted = f"seconds from {least:g} to {MAX_SECONDS:,}, which is a year"
    return scalar(partial(scalars.number, low=least, high=MAX_SECONDS, wanted=wanted))


_REQUESTER = record("a requester", {**normalize.REQUESTER_READERS, "served": scalar(_served)})
_TERMS = record(
    "a pool",
    {
        "mechanism": scalar(partial(scalars.choice, options=list(TAKES_WORKLOADS))),
        "priority": scalar(partial(scalars.choice, options=["fair", "first"])),
        "task_types": normalize.ROUND_READERS["task_types"],
        "requesters": named(_REQUESTER, scalars.text, '{"acme": {"share": 2}}'),
        "every": _seconds(0),
        "accept_within": _seconds(0.001),
        "complete_within": _seconds(0.001),
    },
)
_WORKER = record("a worker", {**normalize.WORKER_READERS, "available": scalar(_flag)}, ("id",))
_TASK = record(
    "a task",
    {
        **normalize.TASK_READERS,
        "metadata": normalize.normalize_metadata,
        "expires_in": _seconds(0.001),
    },
    ("id",),
)
_NOBODY = validate.check_workers({"workers": [], "unknown_workers": "ignore"})
_WHOLE_NUMBERS = msgspec.json.Decoder(
    float_hook=lambda text: int(number) if (number := float(text)).is_integer() else number
)
