"""Refusing a round that passes a limit before it has cost much time or memory."""

from collections.abc import Mapping
from typing import Any

import msgspec

from tam_pipeline.errors import TooLarge
from tam_pipeline.market.limits import Limits
from tam_pipeline.text import counted
from tam_pipeline.validation.json_text.structure import count_items, count_marks
from tam_pipeline.validation.structs import DEEPEST_STRUCT
from tam_pipeline.validation.values.problems import Problems, past_limit
from tam_pipeline.validation.values.scalars import plain

_SHORT_TEXT = 2**18  # bytes, up to which reading a text is cheap whatever it holds
_DEEPEST = 150  # whatever the setting: Python and pydantic both recurse over metadata


def check_counts(workers: int, tasks: int, limits: Limits, problems: Problems) -> None:
    if workers > limits.max_workers:
        what = f"the round has {counted(workers, 'worker')}"
        raise problems.too_large(what, "max_workers", limits.max_workers)
    if tasks > limits.max_tasks:
        what = f"the round has {counted(tasks, 'task')}"
        raise problems.too_large(what, "max_tasks", limits.max_tasks)


def check_items(items: int, limits: Limits, problems: Problems) -> None:
    if items > limits.max_tasks:
        what = f"the round has {counted(items, 'task')}, counting each item of a batch"
        raise problems.too_large(what, "max_tasks", limits.max_tasks)


def check_result_size(size: int, limits: Limits, problems: Problems) -> None:
    if size > limits.max_result_bytes:
        what = f"its overlaps, counts and capacities allow a result of {counted(size, 'byte')}"
        raise problems.too_large(what, "max_result_bytes", limits.max_result_bytes)


def check_request(task: Any, limits: Limits) -> None:
    """Measures one task as JSON, before the slow route reads it value by value."""
    try:
        size = len(msgspec.json.encode(task, enc_hook=_encodable))
    except (msgspec.MsgspecError, TypeError, ValueError, OverflowError, RecursionError):
        return  # the reading will say what is wrong
    check_request_size(size, limits)


def _encodable(value: Any) -> Any:
    if (built_in := plain(value)) is not value:
        return built_in
    return dict(value) if isinstance(value, Mapping) else None


def check_request_size(size: int, limits: Limits) -> None:
    if size > limits.max_request_bytes:
        what = f"the request has {counted(size, 'byte')}"
        raise TooLarge(past_limit(what, "max_request_bytes", limits.max_request_bytes))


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
        check_counts(len(workers), len(tasks), limits, Problems(document))


def check_text(text: bytes, limits: Limits) -> None:
    """Refuses millions of tiny records, or huge metadata, before they take gigabytes.

    This is enough for the fast route, which gives up at the first item that is no record.
    """
    most = limits.max_workers + limits.max_tasks
    many_records = len(text) > 2 * most and text.count(b"{") > most
    may_have_metadata = len(text) > _SHORT_TEXT and (b'"metadata"' in text or b"\\u00" in text)
    if many_records or may_have_metadata:
        _check_outline(text, limits, count=many_records)


def check_any_text(text: bytes, limits: Limits) -> None:
    """`check_text` for a reader that builds every item, whatever it is."""
    if len(text) > _SHORT_TEXT:
        _check_outline(text, limits, count=True)


def _check_outline(text: bytes, limits: Limits, *, count: bool) -> None:
    try:
        outline = _OUTLINE.decode(text)
    except (msgspec.MsgspecError, UnicodeError, RecursionError):
        return  # the full reading will say what is wrong
    for part in filter(None, (outline, outline.round, outline.result)):
        problems = Problems(part)
        if count:
            workers = _items_past(part.workers, limits.max_workers)
            check_counts(workers, _items_past(part.tasks, limits.max_tasks), limits, problems)
        if len(metadata := memoryview(part.metadata)) > limits.max_metadata_bytes:
            # However the text is spaced and escaped, its compact form keeps each of these bytes.
            check_metadata_size(count_marks(metadata, b",[{"), limits, problems)


def _items_past(array: msgspec.Raw, limit: int) -> int:
    """Counts the items of an array, or returns 0 if it is too short to pass the limit."""
    text = memoryview(array)
    return count_items(text) if len(text) > 2 * limit and text[0] == ord("[") else 0


class _Outline(msgspec.Struct):
    """As much of a round, or of an export, as measuring it needs."""

    id: str | int | None = None
    workers: msgspec.Raw = msgspec.Raw()
    tasks: msgspec.Raw = msgspec.Raw()
    metadata: msgspec.Raw = msgspec.Raw()
    round: "_Outline | None" = None
    result: "_Outline | None" = None


_OUTLINE = msgspec.json.Decoder(_Outline)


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
