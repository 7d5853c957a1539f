"""The one way in for a round, whether it comes as Python data or as JSON text.

A round in its regular spelling goes straight into `shapes`. Any other is first read by `tidying`.
From there both take the same checks, so the verdict and its words never depend on the route.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec
import numpy as np

from tam_pipeline.rounds.limits import DEFAULT_LIMITS, Limits
from tam_pipeline.rounds.valid_round import ValidRound
from tam_pipeline.validation import size_checks, strict_json, structs
from tam_pipeline.validation.build import assemble, check_sides
from tam_pipeline.validation.columns import NeedsNormalizing, encode
from tam_pipeline.validation.normalize import normalize_metadata, normalize_round, repeated_key
from tam_pipeline.validation.problems import InvalidRound, Problems
from tam_pipeline.validation.scalars import plain
from tam_pipeline.validation.tasks import TaskColumns
from tam_pipeline.validation.workers import WorkerColumns

if TYPE_CHECKING:
    from tam_pipeline.models import Round

Overrides = Mapping[str, Any] | None  # of id, mechanism, priority and seed; None leaves one be

_DECODER = msgspec.json.Decoder(structs.Round)
_NOT_REGULAR = (msgspec.MsgspecError, UnicodeError, RecursionError, OverflowError, NeedsNormalizing)
_PLAIN_TERMS = {str, int, type(None)}


class CheckedTask(NamedTuple):
    task: dict[str, Any]  # in its regular spelling: ids as text, numbers as numbers, no nulls
    pairs: int  # how many workers it accepts


def check_round(
    round_: "Round | Mapping[str, Any]",
    limits: Limits = DEFAULT_LIMITS,
    overrides: Overrides = None,
) -> ValidRound:
    """Raises `InvalidRound` with the round's first faults, or `TooLarge`."""
    document = _overridden(plain(round_), overrides)
    size_checks.check_document(document, limits)
    return _check_regular_data(document, limits) or _check_carefully(document, limits)


def check_json(
    text: bytes, limits: Limits = DEFAULT_LIMITS, overrides: Overrides = None
) -> ValidRound:
    """`check_round` for the JSON text of one round, without building its dicts."""
    text = strict_json.as_utf8(text, limits)
    size_checks.check_text(text, limits)
    if checked := _check_regular_text(text, limits, overrides):
        return checked
    value, repeated = strict_json.parse(text, limits)
    document = _overridden(value, overrides)
    size_checks.check_document(document, limits)
    problems = Problems(document)
    for path in repeated:
        problems.add(path, repeated_key(str(path[-1])))
    return _check_carefully(document, limits, problems)


def check_workers(
    round_: "Round | Mapping[str, Any]", limits: Limits = DEFAULT_LIMITS
) -> WorkerColumns:
    """The workers' side of a round, for `check_task`. Any tasks are left out."""
    document = {**plain(round_), "tasks": []}
    problems = Problems(document)
    crowd = WorkerColumns(_shaped(_tidied(document, limits, problems)), problems)
    problems.raise_any()
    return crowd


def check_task(task: Any, crowd: WorkerColumns, limits: Limits = DEFAULT_LIMITS) -> CheckedTask:
    """One task on its own, at a cost that does not grow with the crowd. Faults are at tasks[0].

    What depends on the other tasks or on the mechanism is for the caller to check.
    """
    document = {"workers": [], "tasks": [task]}
    problems = Problems(document)
    tidy = _tidied(document, limits, problems)
    demand = TaskColumns(_shaped(tidy).tasks, crowd, problems)
    problems.raise_any()
    return CheckedTask(tidy["tasks"][0], int(demand.acceptance.count(limits)[0]))


def canonical_form(round_: Any, limits: Limits) -> dict[str, Any]:
    """A valid round as plain data. Nothing is expanded, and only metadata is held to limits."""
    document = plain(round_)
    problems = Problems(document)
    tidy = _tidied(document, limits, problems)
    check_sides(_shaped(tidy), problems)
    return tidy


def _check_regular_data(document: Any, limits: Limits) -> ValidRound | None:
    try:
        round_ = msgspec.convert(document, structs.Round)
        if _is_plain(round_) and _has_only_dicts(document, round_):
            return _assemble_regular(round_, limits)
    except _NOT_REGULAR:
        pass
    except InvalidRound:
        with suppress(
            NeedsNormalizing
        ):  # then it has a further fault, which only `tidying` can name
            encode(round_)
            raise
    return None


def _check_regular_text(text: bytes, limits: Limits, overrides: Overrides) -> ValidRound | None:
    try:
        round_ = _DECODER.decode(text)
        checked = _assemble_regular(_with_overrides(round_, overrides), limits)
    except _NOT_REGULAR:
        return None
    except InvalidRound:
        if strict_json.same_keys(text, round_):
            raise
        return None
    repeats_no_key = (
        _has_only_plain_keys(text, round_, checked)
        or strict_json.same_keys(text, round_)
        or strict_json.parse_quickly(text) is not strict_json.DOUBTFUL  # shapes drop nulls too
    )
    return checked if repeats_no_key else None


def _assemble_regular(round_: structs.Round, limits: Limits) -> ValidRound:
    if limits.max_nesting < structs.DEEPEST_SHAPE:
        raise NeedsNormalizing
    problems = Problems(round_)
    if round_.metadata is not None:
        size_checks.check_metadata(round_.metadata, limits, problems)
        round_.metadata = normalize_metadata(plain(round_.metadata), ("metadata",), problems)
    return assemble(round_, limits, problems)


def _check_carefully(document: Any, limits: Limits, problems: Problems | None = None) -> ValidRound:
    problems = problems or Problems(document)
    return assemble(_shaped(_tidied(document, limits, problems)), limits, problems)


def _tidied(document: Any, limits: Limits, problems: Problems) -> dict[str, Any]:
    size_checks.check_nesting(document, limits, problems)
    tidy: dict[str, Any] = normalize_round(document, (), problems)
    if tidy is None:  # with no workers or no tasks to go on, nothing more can be checked
        problems.raise_any()
    return tidy


def _shaped(tidy: dict[str, Any]) -> structs.Round:
    return msgspec.convert(tidy, structs.Round)


def _overridden(document: Any, overrides: Overrides) -> Any:
    if not overrides or not isinstance(document, Mapping):
        return document
    return {**document, **{name: value for name, value in overrides.items() if value is not None}}


def _with_overrides(round_: structs.Round, overrides: Overrides) -> structs.Round:
    changes = _overridden({}, overrides)
    if not changes:
        return round_
    terms = msgspec.convert(changes, structs.Terms)
    if not _is_plain(terms):
        raise NeedsNormalizing
    return msgspec.structs.replace(round_, **{name: getattr(terms, name) for name in changes})


def _is_plain(terms: structs.Terms) -> bool:
    """msgspec lets subclasses of str and lone surrogates through from Python data."""
    return {type(terms.id), type(terms.seed)} <= _PLAIN_TERMS and bool(encode(terms.seed))


def _has_only_dicts(document: Any, round_: structs.Round) -> bool:
    """msgspec converts other mappings too, but without looking for unknown fields."""
    records = [document, *document["workers"], *document["tasks"]]
    for at, worker in enumerate(round_.workers):
        if worker.location is not None:
            records.append(document["workers"][at]["location"])
    for at, task in enumerate(round_.tasks):
        if task.near is not None:
            records.append(document["tasks"][at]["near"])
        if task.requires is not None:
            requirements = document["tasks"][at]["requires"].values()
            records += [entry for entry in requirements if isinstance(entry, Mapping)]
    return set(map(type, records)) == {dict}


def _has_only_plain_keys(text: bytes, round_: structs.Round, checked: ValidRound) -> bool:
    """A quick proof, for most rounds, that no key is repeated: it would bring one colon more."""
    if checked.details or strict_json.may_escape_a_colon(text):
        return False
    effort, capacity, difficulty, workload, _ = checked.given
    expected = encode(msgspec.structs.replace(round_, workers=[], tasks=[])).count(b":")
    expected += len(round_.workers) * (1 + effort + capacity)
    expected += len(round_.tasks) * (2 + difficulty + workload)
    return bool(np.count_nonzero(np.frombuffer(text, np.uint8) == ord(":")) == expected)
