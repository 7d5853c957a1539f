"""The one way in for a round, whether it comes as Python data or as JSON text."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import msgspec

from tam_pipeline.errors import TooLarge, needs_memory_to
from tam_pipeline.market.limits import DEFAULT_LIMITS, Limits
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.validation import fast_route, structs
from tam_pipeline.validation.aliased_lists import AliasedLists
from tam_pipeline.validation.build import build_round, check_sides
from tam_pipeline.validation.json_text import size_checks, strict_json
from tam_pipeline.validation.normalize import normalize_round
from tam_pipeline.validation.tasks import TaskColumns
from tam_pipeline.validation.values.combinators import repeated_key
from tam_pipeline.validation.values.problems import Problems, past_limit
from tam_pipeline.validation.values.scalars import plain
from tam_pipeline.validation.workers import WorkerColumns


class PydanticModel(Protocol):
    """What validation needs of `models.Round`, which is built on it and so cannot be imported."""

    def model_dump(self) -> dict[str, Any]: ...


RoundData = PydanticModel | Mapping[str, Any]
Overrides = Mapping[str, Any] | None  # of the round's own fields; None leaves one be


class CheckedTask(NamedTuple):
    """One valid task, apart from any round."""

    task: dict[str, Any]  # in canonical form: ids as text, numbers as numbers, no nulls
    pairs: int  # the size of its accepted set, which `exclude` does not change


@needs_memory_to("read the round")
def check_round(
    round_: RoundData, limits: Limits = DEFAULT_LIMITS, overrides: Overrides = None
) -> ValidRound:
    """Raises `InvalidRound` with the round's first problems, or `TooLarge`."""
    document = _overridden(plain(round_), overrides)
    size_checks.check_document(document, limits)
    aliased = AliasedLists(document)
    return fast_route.check_data(aliased, limits) or _check_slowly(
        aliased, limits, Problems(document)
    )


@needs_memory_to("read the round")
def check_json(
    text: bytes, limits: Limits = DEFAULT_LIMITS, overrides: Overrides = None
) -> ValidRound:
    """`check_round` for the JSON text of one round, without building its dicts."""
    text = strict_json.as_utf8(text, limits)
    size_checks.check_text(text, limits)
    if valid := fast_route.check_text(text, limits, _overridden({}, overrides)):
        return valid
    value, repeated = strict_json.parse(text, limits)
    document = _overridden(value, overrides)
    size_checks.check_document(document, limits)
    problems = Problems(document)
    for path in repeated:
        problems.add(path, repeated_key(str(path[-1])))
    return _check_slowly(AliasedLists(document), limits, problems)


def check_workers(round_: RoundData, limits: Limits = DEFAULT_LIMITS) -> WorkerColumns:
    """Returns the workers' side of a round, for `check_task`. Any tasks are left out."""
    document = {**plain(round_), "tasks": []}
    problems = Problems(document)
    workers = WorkerColumns(_normalize(document, limits, problems)[1], problems)
    problems.raise_any()
    return workers


def check_task(task: Any, workers: WorkerColumns, limits: Limits = DEFAULT_LIMITS) -> CheckedTask:
    """Checks one task, at a cost that does not grow with the workers. Problems are at tasks[0].

    What depends on the other tasks or on the mechanism is for the caller to check.
    """
    size_checks.check_request(task, limits)
    document = {"workers": [], "tasks": [task]}
    problems = Problems(document)
    canonical, parsed = _normalize(document, limits, problems)
    tasks = TaskColumns(parsed.tasks, workers, problems)
    problems.raise_any()
    pairs = tasks.preferences.set_size(0)
    if pairs > limits.max_pairs:
        what = "the task accepts too many workers"
        raise TooLarge(past_limit(what, "max_pairs", limits.max_pairs))
    size_checks.check_items(parsed.tasks[0].count or 1, limits, problems)
    return CheckedTask(canonical["tasks"][0], pairs)


def canonical_form(round_: Any, limits: Limits) -> dict[str, Any]:
    """Returns a valid round as plain data. Only its metadata is held to the limits."""
    document = plain(round_)
    problems = Problems(document)
    canonical, parsed = _normalize(document, limits, problems)
    check_sides(parsed, problems)
    return canonical


def _check_slowly(aliased: AliasedLists, limits: Limits, problems: Problems) -> ValidRound:
    _, round_ = _normalize(aliased.document, limits, problems)
    return build_round(aliased.restore(round_), limits, problems)


def _normalize(
    document: Any, limits: Limits, problems: Problems
) -> tuple[dict[str, Any], structs.Round]:
    """Returns the round in canonical form, both as plain data and as structs."""
    size_checks.check_nesting(document, limits, problems)
    canonical: dict[str, Any] = normalize_round(document, (), problems)
    if canonical is None:  # with no workers or no tasks to go on, nothing more can be checked
        problems.raise_any()
    return canonical, msgspec.convert(canonical, structs.Round)


def _overridden(document: Any, overrides: Overrides) -> Any:
    if not overrides or not isinstance(document, Mapping):
        return document
    return {**document, **{name: value for name, value in overrides.items() if value is not None}}
