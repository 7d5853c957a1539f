"""The one way in for a round, whether it comes as Python data or as JSON text.

A round in its regular spelling goes straight into `shapes`. Any other is first read by `tidying`.
From there both take the same checks, so the verdict and its words never depend on the route.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec
import numpy as np

from tam_pipeline.rounds import bounds, json_text, shapes
from tam_pipeline.rounds.assembly import assemble, check_sides
from tam_pipeline.rounds.checked import CheckedRound
from tam_pipeline.rounds.columns import Irregular, encode
from tam_pipeline.rounds.crowd import Crowd
from tam_pipeline.rounds.demand import Demand
from tam_pipeline.rounds.faults import Faults, InvalidRound
from tam_pipeline.rounds.limits import DEFAULT_LIMITS, Limits
from tam_pipeline.rounds.scalars import plain
from tam_pipeline.rounds.tidying import repeated_key, tidy_metadata, tidy_round

if TYPE_CHECKING:
    from tam_pipeline.rounds.models import Round

Overrides = Mapping[str, Any] | None  # of id, mechanism, priority and seed; None leaves one be

_DECODER = msgspec.json.Decoder(shapes.Round)
_NOT_REGULAR = (msgspec.MsgspecError, UnicodeError, RecursionError, OverflowError, Irregular)
_PLAIN_TERMS = {str, int, type(None)}


class CheckedTask(NamedTuple):
    task: dict[str, Any]  # in its regular spelling: ids as text, numbers as numbers, no nulls
    pairs: int  # how many workers it accepts


def check_round(
    round_: "Round | Mapping[str, Any]",
    limits: Limits = DEFAULT_LIMITS,
    overrides: Overrides = None,
) -> CheckedRound:
    """Raises `InvalidRound` with the round's first faults, or `TooLarge`."""
    document = _overridden(plain(round_), overrides)
    bounds.check_document(document, limits)
    return _check_regular_data(document, limits) or _check_carefully(document, limits)


def check_json(
    text: bytes, limits: Limits = DEFAULT_LIMITS, overrides: Overrides = None
) -> CheckedRound:
    """`check_round` for the JSON text of one round, without building its dicts."""
    text = json_text.as_utf8(text, limits)
    bounds.check_text(text, limits)
    if checked := _check_regular_text(text, limits, overrides):
        return checked
    value, repeated = json_text.parse(text, limits)
    document = _overridden(value, overrides)
    bounds.check_document(document, limits)
    faults = Faults(document)
    for path in repeated:
        faults.add(path, repeated_key(str(path[-1])))
    return _check_carefully(document, limits, faults)


def check_crowd(round_: "Round | Mapping[str, Any]", limits: Limits = DEFAULT_LIMITS) -> Crowd:
    """The workers' side of a round, for `check_task`. Any tasks are left out."""
    document = {**plain(round_), "tasks": []}
    faults = Faults(document)
    crowd = Crowd(_shaped(_tidied(document, limits, faults)), faults)
    faults.raise_any()
    return crowd


def check_task(task: Any, crowd: Crowd, limits: Limits = DEFAULT_LIMITS) -> CheckedTask:
    """One task on its own, at a cost that does not grow with the crowd. Faults are at tasks[0].

    What depends on the other tasks or on the mechanism is for the caller to check.
    """
    document = {"workers": [], "tasks": [task]}
    faults = Faults(document)
    tidy = _tidied(document, limits, faults)
    demand = Demand(_shaped(tidy).tasks, crowd, faults)
    faults.raise_any()
    return CheckedTask(tidy["tasks"][0], int(demand.acceptance.count(limits)[0]))


def regular_spelling(round_: Any, limits: Limits) -> dict[str, Any]:
    """A valid round as plain data. Nothing is expanded, and only metadata is held to limits."""
    document = plain(round_)
    faults = Faults(document)
    tidy = _tidied(document, limits, faults)
    check_sides(_shaped(tidy), faults)
    return tidy


def _check_regular_data(document: Any, limits: Limits) -> CheckedRound | None:
    try:
        round_ = msgspec.convert(document, shapes.Round)
        if _is_plain(round_) and _has_only_dicts(document, round_):
            return _assemble_regular(round_, limits)
    except _NOT_REGULAR:
        pass
    except InvalidRound:
        with suppress(Irregular):  # then it has a further fault, which only `tidying` can name
            encode(round_)
            raise
    return None


def _check_regular_text(text: bytes, limits: Limits, overrides: Overrides) -> CheckedRound | None:
    try:
        round_ = _DECODER.decode(text)
        checked = _assemble_regular(_with_overrides(round_, overrides), limits)
    except _NOT_REGULAR:
        return None
    except InvalidRound:
        if json_text.same_keys(text, round_):
            raise
        return None
    repeats_no_key = (
        _has_only_plain_keys(text, round_, checked)
        or json_text.same_keys(text, round_)
        or json_text.parse_quickly(text) is not json_text.DOUBTFUL  # shapes drop nulls too
    )
    return checked if repeats_no_key else None


def _assemble_regular(round_: shapes.Round, limits: Limits) -> CheckedRound:
    if limits.max_nesting < shapes.DEEPEST_SHAPE:
        raise Irregular
    faults = Faults(round_)
    if round_.metadata is not None:
        bounds.check_metadata(round_.metadata, limits, faults)
        round_.metadata = tidy_metadata(plain(round_.metadata), ("metadata",), faults)
    return assemble(round_, limits, faults)


def _check_carefully(document: Any, limits: Limits, faults: Faults | None = None) -> CheckedRound:
    faults = faults or Faults(document)
    return assemble(_shaped(_tidied(document, limits, faults)), limits, faults)


def _tidied(document: Any, limits: Limits, faults: Faults) -> dict[str, Any]:
    bounds.check_nesting(document, limits, faults)
    tidy: dict[str, Any] = tidy_round(document, (), faults)
    if tidy is None:  # with no workers or no tasks to go on, nothing more can be checked
        faults.raise_any()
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
    terms = msgspec.convert(changes, shapes.Terms)
    if not _is_plain(terms):
        raise Irregular
    return msgspec.structs.replace(round_, **{name: getattr(terms, name) for name in changes})


def _is_plain(terms: shapes.Terms) -> bool:
    """msgspec lets subclasses of str and lone surrogates through from Python data."""
    return {type(terms.id), type(terms.seed)} <= _PLAIN_TERMS and bool(encode(terms.seed))


def _has_only_dicts(document: Any, round_: shapes.Round) -> bool:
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


def _has_only_plain_keys(text: bytes, round_: shapes.Round, checked: CheckedRound) -> bool:
    """A quick proof, for most rounds, that no key is repeated: it would bring one colon more."""
    if checked.details or json_text.may_escape_a_colon(text):
        return False
    effort, capacity, difficulty, workload, _ = checked.given
    expected = encode(msgspec.structs.replace(round_, workers=[], tasks=[])).count(b":")
    expected += len(round_.workers) * (1 + effort + capacity)
    expected += len(round_.tasks) * (2 + difficulty + workload)
    return bool(np.count_nonzero(np.frombuffer(text, np.uint8) == ord(":")) == expected)
