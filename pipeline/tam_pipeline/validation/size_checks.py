"""Refusing a round that passes a limit before it has cost much time or memory."""

from collections.abc import Mapping
from typing import Any

import msgspec

from tam_pipeline.errors import TooLarge
from tam_pipeline.rounds.fields import RULES
from tam_pipeline.rounds.limits import Limits
from tam_pipeline.text import counted
from tam_pipeline.validation.problems import Problems, past_limit
from tam_pipeline.validation.scalars import plain
from tam_pipeline.validation.structs import DEEPEST_STRUCT

_DEEPEST = 150  # whatever the setting: Python and pydantic both recurse over metadata


def check_counts(workers: int, tasks: int, limits: Limits, problems: Problems) -> None:
    if workers > limits.max_workers:
        what = f"the round has {counted(workers, 'worker')}"
        raise problems.too_large(what, "max_workers", limits.max_workers)
    if tasks > limits.max_tasks:
        what = f"the round has {counted(tasks, 'task')}"
        raise problems.too_large(what, "max_tasks", limits.max_tasks)


def check_pairs(pairs: int, limits: Limits, problems: Problems) -> None:
    if pairs > limits.max_pairs:
        what = "the round has too many accepted pairs of task and worker"
        raise problems.too_large(what, "max_pairs", limits.max_pairs)


def check_metadata_size(size: int, limits: Limits, problems: Problems) -> None:
    if size > limits.max_metadata_bytes:
        what = "metadata has too many bytes"
        raise problems.too_large(what, "max_metadata_bytes", limits.max_metadata_bytes)


def deepest(limits: Limits) -> int:
    return min(limits.max_nesting, _DEEPEST)


def too_deep(limits: Limits, problems: Problems) -> TooLarge:
    return problems.too_large("the JSON is nested too deeply", "max_nesting", deepest(limits))


def check_metadata(metadata: Any, limits: Limits, problems: Problems) -> None:
    """Its depth, and a floor under its size. This also stops an object that contains itself."""
    size, pending = 0, [(metadata, 2)]
    while pending:
        value, depth = pending.pop()
        if (entries := _entries(value)) is not None:
            if depth > deepest(limits):
                raise too_deep(limits, problems)
            size += len(entries)
            check_metadata_size(size, limits, problems)
            pending += [(entry, depth + 1) for entry in entries]


def check_nesting(document: Any, limits: Limits, problems: Problems) -> None:
    """Of Python data. Unless the limit is very low, only metadata can pass it and be valid."""
    if limits.max_nesting < DEEPEST_STRUCT and _is_deeper(document, limits.max_nesting):
        raise too_deep(limits, problems)
    if isinstance(document, Mapping):
        check_metadata(document.get("metadata"), limits, problems)


def check_document(document: Any, limits: Limits) -> None:
    """What can be counted in Python data before any of it is copied."""
    if not isinstance(document, dict):
        return
    workers, tasks = document.get("workers"), document.get("tasks")
    if isinstance(workers, list) and isinstance(tasks, list):
        problems = Problems(document)
        check_counts(len(workers), len(tasks), limits, problems)
        could_pass = len(workers) * len(tasks) > limits.max_pairs
        if could_pass and document.get("unknown_workers") != "ignore":
            check_pairs(_pairs_in_long_lists(tasks), limits, problems)


def check_text(text: bytes, limits: Limits) -> None:
    """Refuses tens of millions of tiny records before they take gigabytes."""
    most = limits.max_workers + limits.max_tasks
    if len(text) > 2 * most and text.count(b"{") > most:
        try:
            outline = msgspec.json.decode(text, type=_Outline)
        except (msgspec.MsgspecError, UnicodeError, RecursionError):
            return  # the full reading will say what is wrong
        check_counts(len(outline.workers), len(outline.tasks), limits, Problems(outline))


class _Skipped(msgspec.Struct, gc=False):
    """An object that is counted but not read."""


class _Outline(msgspec.Struct):
    """As much of a round as counting its records needs."""

    id: str | int | None = None
    workers: tuple[_Skipped, ...] = ()
    tasks: tuple[_Skipped, ...] = ()


def _pairs_in_long_lists(tasks: list[Any]) -> int:
    """One list of all workers, shared by all tasks, is small in Python and huge once copied."""
    pairs, sizes = 0, dict[int, int]()
    for task in tasks:
        names = task.get("preferences") if isinstance(task, dict) else None
        if isinstance(names, list | tuple | set) and len(names) > 50 and RULES.isdisjoint(task):
            if id(names) not in sizes:
                sizes[id(names)] = len(set(map(str, names)))
            pairs += sizes[id(names)]
    return pairs


def _entries(value: Any) -> list[Any] | None:
    value = plain(value)
    if isinstance(value, list):
        return value
    return list(value.values()) if isinstance(value, Mapping) else None


def _is_deeper(value: Any, levels: int) -> bool:
    entries = _entries(value)
    if entries is None:
        return False
    return levels == 0 or any(_is_deeper(entry, levels - 1) for entry in entries)


def check_size(size: int, limits: Limits) -> None:
    if size > limits.max_bytes:
        raise too_many_bytes(limits)


def too_many_bytes(limits: Limits) -> TooLarge:
    return TooLarge(past_limit("the text has too many bytes", "max_bytes", limits.max_bytes))
