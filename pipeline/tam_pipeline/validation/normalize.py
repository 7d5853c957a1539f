"""The slow route, field by field: what each field may hold, and what to say if it does not.

It rewrites what is allowed (numbers in quotes, NumPy values, nulls) in the canonical form that
`structs` accepts. A bad value is noted and replaced by a harmless one, so that the checks across
fields can still run and all problems come at once.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, get_args

from tam_pipeline.rounds.catalog import MECHANISMS, Priority
from tam_pipeline.text import nearest, quote
from tam_pipeline.validation import scalars
from tam_pipeline.validation.problems import Path, Problems
from tam_pipeline.validation.scalars import InvalidValue, plain
from tam_pipeline.validation.structs import LONGEST_SEED, UnknownWorkers

# Returns the value in canonical form; or notes a problem and returns a stand-in, or None.
Reader = Callable[[Any, Path, Problems], Any]


def refuse(value: Any, path: Path, problems: Problems, advice: str) -> None:
    match path:
        case ():
            name = "the value"
        case (*_, int()):
            name = "the entry"
        case (*_, str(field)):
            name = field if field.isidentifier() and len(field) < 60 else quote(field)
    problems.add(path, f"{name} is {quote(value)}: {advice}")


def scalar(read: Callable[[Any], Any], stand_in: Any = None) -> Reader:
    def reader(value: Any, path: Path, problems: Problems) -> Any:
        try:
            return read(value)
        except InvalidValue as advice:
            refuse(value, path, problems, str(advice))
            return stand_in

    return reader


def list_of(read: Reader, advice: str) -> Reader:
    def reader(value: Any, path: Path, problems: Problems) -> list[Any]:
        if not isinstance(value, list):
            refuse(value, path, problems, advice)
            return []
        entries = (read(plain(entry), (*path, at), problems) for at, entry in enumerate(value))
        return [entry for entry in entries if entry is not None]

    return reader


def named(read: Reader, read_name: Callable[[Any], str], example: str) -> Reader:
    """An object whose keys are the user's own."""

    def reader(value: Any, path: Path, problems: Problems) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            refuse(value, path, problems, f"use an object such as {example}")
            return {}
        entries: dict[str, Any] = {}
        for key, entry in value.items():
            name = _key(plain(key), read_name, entries, path, problems)
            if name is not None and entry is not None:
                entries[name] = read(plain(entry), (*path, name), problems)
        return entries

    return reader


def record(noun: str, fields: Mapping[str, Reader], required: tuple[str, ...] = ()) -> Reader:
    """An object with known fields. Returns None if one that is required is of no use."""

    def reader(value: Any, path: Path, problems: Problems) -> dict[str, Any] | None:
        if not isinstance(value, Mapping):
            outline = ", ".join(f'"{name}": ...' for name in required or fields)
            refuse(value, path, problems, f"write {noun} as an object, {{{outline}}}")
            return None
        normalized = {}
        for name, entry in value.items():
            if name not in fields:
                _unknown_field(name, noun, fields, value, path, problems)
            elif entry is not None:
                normalized[str(name)] = fields[name](plain(entry), (*path, name), problems)
        for name in required:
            if name not in normalized:
                problems.add((*path, name), f"{name} is missing: {noun} must have it")
        return normalized if all(normalized.get(name) is not None for name in required) else None

    return reader


def _unknown_field(
    name: Any,
    noun: str,
    fields: Mapping[str, Reader],
    present: Mapping[Any, Any],
    path: Path,
    problems: Problems,
) -> None:
    name = name if isinstance(name, str) else quote(name)
    guess = nearest(name, fields)
    advice = f"did you mean {guess!r}?" if guess else f"remove it, or use {', '.join(fields)}"
    if not path and name in ("round", "result"):
        advice = "if this is an export, give it to `tam verify`, or use only its `round`"
    problems.add((*path, name), f"{noun} has no field {quote(name)}: {advice}")
    if guess and guess not in present:
        problems.excuse((*path, guess))


def _key(
    key: Any, read: Callable[[Any], str], taken: Mapping[str, Any], path: Path, problems: Problems
) -> str | None:
    try:
        name = read(key)
    except InvalidValue as advice:
        problems.add(path, f"a key is {quote(key)}: {advice}")
        return None
    if name in taken:
        problems.add((*path, name), repeated_key(name))
    return name


def repeated_key(name: str) -> str:
    return f"the key {quote(name)} appears more than once: keep one"


def _any_name(key: Any) -> str:
    return scalars.unicode(key) if isinstance(key, str) else scalars.text(key)


def _one_of(*options: str) -> Reader:
    return scalar(partial(scalars.choice, options=options))


def _degrees(most: int) -> Reader:
    wanted = f"degrees from -{most} to {most}"
    return scalar(partial(scalars.number, low=-most, high=most, wanted=wanted))


_ID = scalar(scalars.text)
_QUANTITY = scalar(scalars.quantity, stand_in=1.0)
_ONE_VALUE = scalar(scalars.attribute)
_VALUES = list_of(_ONE_VALUE, 'use a list such as ["hu", "en"]')
_BOUND = scalar(scalars.finite, stand_in=0.0)
_CONDITION = record("a condition", {"all": _VALUES, "min": _BOUND, "max": _BOUND})
_PLACE = {"lat": _degrees(90), "lon": _degrees(180)}
_NEAR = record("near", {**_PLACE, "km": _QUANTITY}, required=("lat", "lon", "km"))
_LISTED = list_of(_ID, 'use a list of worker ids, or "*" for all')
_JSON_SCALAR = scalar(scalars.json_scalar)


def _attribute(value: Any, path: Path, problems: Problems) -> Any:
    return (_VALUES if isinstance(value, list) else _ONE_VALUE)(value, path, problems)


def _requirement(value: Any, path: Path, problems: Problems) -> Any:
    if isinstance(value, Mapping):
        condition = _CONDITION(value, path, problems)
        if not condition and any(entry is not None for entry in value.values()):
            problems.excuse(path)  # empty only because its fields are unknown
        return condition
    return _attribute(value, path, problems)


def _near(value: Any, path: Path, problems: Problems) -> Any:
    return _NEAR(value, path, problems) or {"lat": 0, "lon": 0, "km": 0}


def _preferences(value: Any, path: Path, problems: Problems) -> Any:
    return "*" if isinstance(value, str) and value == "*" else _LISTED(value, path, problems)


def normalize_json(value: Any, path: Path, problems: Problems) -> Any:
    if isinstance(value, Mapping):
        entries: dict[str, Any] = {}
        for key, entry in value.items():
            if (name := _key(plain(key), _any_name, entries, path, problems)) is not None:
                entries[name] = normalize_json(plain(entry), (*path, name), problems)
        return entries
    if isinstance(value, list):
        return [
            normalize_json(plain(entry), (*path, at), problems) for at, entry in enumerate(value)
        ]
    return _JSON_SCALAR(value, path, problems)


def normalize_metadata(value: Any, path: Path, problems: Problems) -> Any:
    """The caller must have bounded its depth."""
    if isinstance(value, Mapping):
        return normalize_json(value, path, problems)
    refuse(value, path, problems, 'use an object such as {"batch": 7}')
    return None


WORKER_READERS = {
    "id": _ID,
    "effort": _QUANTITY,
    "capacity": _QUANTITY,
    "attributes": named(_attribute, _any_name, '{"country": "HU"}'),
    "location": record("a location", _PLACE, required=("lat", "lon")),
}
TASK_READERS = {
    "id": _ID,
    "difficulty": _QUANTITY,
    "type": scalar(scalars.text, stand_in="?"),
    "workload": scalar(scalars.workload, stand_in=1.0),
    "preferences": _preferences,
    "requester": _ID,
    "overlap": scalar(scalars.overlap),
    "requires": named(_requirement, _any_name, '{"country": "HU"}'),
    "near": _near,
    "exclude": list_of(_ID, "use a list of worker ids"),
}
normalize_worker = record("a worker", WORKER_READERS, required=("id",))
normalize_task = record("a task", TASK_READERS, required=("id",))


def _side(read: Reader) -> Reader:
    """The workers or the tasks. One that is of no use keeps its place, so that paths stay true."""

    def reader(value: Any, path: Path, problems: Problems) -> list[Any] | None:
        if not isinstance(value, list):
            refuse(value, path, problems, "use a list, which may be empty")
            return None
        side = []
        for at, entry in enumerate(value):
            normalized = read(plain(entry), (*path, at), problems)
            if normalized is None:
                problems.excuse((*path, at))
            side.append(normalized or {"id": f"\0{at}"})
        return side

    return reader


ROUND_READERS = {
    "id": scalar(scalars.round_id),
    "mechanism": _one_of("auto", *MECHANISMS),
    "priority": _one_of(*get_args(Priority)),
    "seed": scalar(partial(scalars.text, longest=LONGEST_SEED)),
    "task_types": named(_QUANTITY, scalars.text, '{"translation": 3}'),
    "unknown_workers": _one_of(*get_args(UnknownWorkers)),
    "metadata": normalize_metadata,
    "workers": _side(normalize_worker),
    "tasks": _side(normalize_task),
}
normalize_round = record("a round", ROUND_READERS, required=("workers", "tasks"))
