"""The one way in for a round, whether it comes as Python data or as JSON text.

A round in its regular spelling goes straight into `shapes`. Any other is first read by `tidying`.
From there both take the same checks, so the verdict and its words never depend on the route.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec
import numpy as np

from tam_pipeline.errors import InvalidInput
from tam_pipeline.rounds import json_text, shapes
from tam_pipeline.rounds.assembly import assemble, check_counts, check_sides
from tam_pipeline.rounds.checked import CheckedRound
from tam_pipeline.rounds.columns import Irregular, encode
from tam_pipeline.rounds.crowd import Crowd
from tam_pipeline.rounds.demand import Demand
from tam_pipeline.rounds.faults import Faults
from tam_pipeline.rounds.limits import Limits
from tam_pipeline.rounds.scalars import plain
from tam_pipeline.rounds.tidying import repeated_key, tidy_metadata, tidy_round

if TYPE_CHECKING:
    from tam_pipeline.rounds.models import Round

Overrides = Mapping[str, Any] | None  # of id, mechanism, priority and seed; None leaves one be

_DEFAULTS = Limits()
_DECODER = msgspec.json.Decoder(shapes.Round)
_NOT_REGULAR = (msgspec.MsgspecError, UnicodeError, RecursionError, OverflowError, Irregular)


class CheckedTask(NamedTuple):
    task: dict[str, Any]  # in its regular spelling: ids as text, numbers as numbers, no nulls
    pairs: int  # how many workers it accepts


def check_round(
    round_: "Round | Mapping[str, Any]", limits: Limits = _DEFAULTS, overrides: Overrides = None
) -> CheckedRound:
    """Raises `InvalidRound` with the round's first faults, or `TooLarge`."""
    document = _overridden(plain(round_), overrides)
    _check_listed_counts(document, limits)
    try:
        return _assemble_regular(_convert(document), limits)
    except _NOT_REGULAR:
        return _assemble_carefully(document, limits, Faults(document))


def check_json(
    text: bytes, limits: Limits = _DEFAULTS, overrides: Overrides = None
) -> CheckedRound:
    """`check_round` for the JSON text of one round, without building its dicts."""
    text = json_text.as_utf8(text, limits)
    _check_counts_in_text(text, limits)
    try:
        round_ = _DECODER.decode(text)
        terms = _colons_in_terms(round_)
        checked = _assemble_regular(_with_overrides(round_, overrides), limits)
    except _NOT_REGULAR:
        pass
    except InvalidInput:
        if json_text.same_keys(text, round_):
            raise
    else:
        if _has_only_plain_keys(text, terms, checked) or json_text.same_keys(text, round_):
            return checked
        if json_text.parse_quickly(text) is not json_text.DOUBTFUL:  # there were only nulls
            return checked
    value, repeated = json_text.parse(text, limits)
    document = _overridden(value, overrides)
    _check_listed_counts(document, limits)
    faults = Faults(document)
    for path in repeated:
        faults.add(path, repeated_key(str(path[-1])))
    return _assemble_carefully(document, limits, faults)


def check_crowd(round_: "Round | Mapping[str, Any]", limits: Limits = _DEFAULTS) -> Crowd:
    """The workers' side of a round, for `check_task`. Any tasks are left out."""
    document = {**plain(round_), "tasks": []}
    faults = Faults(document)
    crowd = Crowd(_shaped(_tidied(document, limits, faults)), faults)
    faults.raise_any()
    return crowd


def check_task(task: Any, crowd: Crowd, limits: Limits = _DEFAULTS) -> CheckedTask:
    """One task on its own, at a cost that does not grow with the crowd. Faults are at tasks[0].

    What depends on the other tasks or on the mechanism is for the caller to check.
    """
    document = {"workers": [], "tasks": [task]}
    faults = Faults(document)
    tidy = _tidied(document, limits, faults)
    demand = Demand(_shaped(tidy).tasks, crowd, faults)
    faults.raise_any()
    if demand.acceptance.unlisted and not demand.ruled and len(crowd.ids) <= limits.max_pairs:
        return CheckedTask(tidy["tasks"][0], len(crowd.ids))
    return CheckedTask(tidy["tasks"][0], len(demand.acceptance.expand(limits.max_pairs)[1]))


def regular_spelling(round_: Any, limits: Limits) -> dict[str, Any]:
    """A valid round as plain data. Nothing is expanded, and only the limit on nesting applies."""
    document = plain(round_)
    faults = Faults(document)
    tidy = _tidied(document, limits, faults)
    check_sides(_shaped(tidy), faults)
    return tidy


def _convert(document: Any) -> shapes.Round:
    round_ = msgspec.convert(document, shapes.Round)
    encode((round_.seed, round_.id))
    return round_


def _assemble_regular(round_: shapes.Round, limits: Limits) -> CheckedRound:
    if limits.max_nesting < shapes.DEEPEST_SHAPE:
        raise Irregular
    faults = Faults(round_)
    if round_.metadata is not None:
        json_text.check_nesting([round_.metadata], limits, faults)
        round_.metadata = tidy_metadata(plain(round_.metadata), ("metadata",), faults)
    return assemble(round_, limits, faults)


def _assemble_carefully(document: Any, limits: Limits, faults: Faults) -> CheckedRound:
    return assemble(_shaped(_tidied(document, limits, faults)), limits, faults)


def _tidied(document: Any, limits: Limits, faults: Faults) -> dict[str, Any]:
    if limits.max_nesting < shapes.DEEPEST_SHAPE:
        json_text.check_nesting(document, limits, faults)
    elif isinstance(document, Mapping):
        json_text.check_nesting([document.get("metadata")], limits, faults)
    tidy: dict[str, Any] | None = tidy_round(document, (), faults)
    if tidy is None:
        faults.raise_any()
    assert tidy is not None
    return tidy


def _shaped(tidy: dict[str, Any]) -> shapes.Round:
    return msgspec.convert(tidy, shapes.Round)


def _overridden(document: Any, overrides: Overrides) -> Any:
    if not overrides or not isinstance(document, Mapping):
        return document
    return {**document, **{name: value for name, value in overrides.items() if value is not None}}


def _with_overrides(round_: shapes.Round, overrides: Overrides) -> shapes.Round:
    changes = _overridden({}, overrides)
    if not changes:
        return round_
    encode(msgspec.convert(changes, shapes.Terms))
    return msgspec.structs.replace(round_, **changes)


def _check_listed_counts(document: Any, limits: Limits) -> None:
    if isinstance(document, dict):
        workers, tasks = document.get("workers"), document.get("tasks")
        if isinstance(workers, list) and isinstance(tasks, list):
            check_counts(len(workers), len(tasks), limits, Faults(document))


class _Skipped(msgspec.Struct, gc=False):
    pass


class _Outline(msgspec.Struct):
    id: str | int | None = None
    workers: tuple[_Skipped, ...] = ()
    tasks: tuple[_Skipped, ...] = ()


def _check_counts_in_text(text: bytes, limits: Limits) -> None:
    """Refuse tens of millions of tiny records before they take gigabytes."""
    most = limits.max_workers + limits.max_tasks
    if len(text) > 2 * most and text.count(b"{") > most:
        try:
            outline = msgspec.json.decode(text, type=_Outline)
        except _NOT_REGULAR:
            return
        check_counts(len(outline.workers), len(outline.tasks), limits, Faults(outline))


def _colons_in_terms(round_: shapes.Round) -> int:
    return encode(msgspec.structs.replace(round_, workers=[], tasks=[])).count(b":")


def _has_only_plain_keys(text: bytes, colons_in_terms: int, checked: CheckedRound) -> bool:
    """A quick proof, for most rounds, that no key is repeated: it would bring one colon more."""
    if checked.details or (b"\\" in text and b"\\u003" in text):  # a colon may be escaped
        return False
    effort, capacity, difficulty, workload, _ = checked.given
    keys = len(checked.worker_ids) * (1 + effort + capacity)
    keys += len(checked.task_ids) * (2 + difficulty + workload)
    colons = np.count_nonzero(np.frombuffer(text, np.uint8) == ord(":"))
    return bool(colons == colons_in_terms + keys)
