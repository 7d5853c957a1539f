"""The slow route, field by field: what each field may hold, and what to say if it does not.

It rewrites what is allowed (numbers in quotes, NumPy values, nulls) in the canonical form that
`structs` accepts.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any, get_args

from tam_pipeline.market.catalog import MECHANISMS, Priority
from tam_pipeline.validation.structs import (
    LARGEST_NUMBER,
    LARGEST_SERVED,
    LARGEST_SHARE,
    LONGEST_SEED,
    UnknownWorkers,
)
from tam_pipeline.validation.values import scalars
from tam_pipeline.validation.values.combinators import (
    Reader,
    list_of,
    named,
    read_key,
    record,
    refuse,
    scalar,
)
from tam_pipeline.validation.values.problems import Path, Problems
from tam_pipeline.validation.values.scalars import plain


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


def _rank(value: Any, path: Path, problems: Problems) -> Any:
    """One entry of a ranking: a worker, or a list of workers who tie."""
    return (_LISTED if isinstance(value, list) else _ID)(value, path, problems)


def normalize_json(value: Any, path: Path, problems: Problems) -> Any:
    if isinstance(value, Mapping):
        entries: dict[str, Any] = {}
        for key, entry in value.items():
            if (name := read_key(plain(key), _any_name, entries, path, problems)) is not None:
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
    "overlap": scalar(scalars.whole),
    "requires": named(_requirement, _any_name, '{"country": "HU"}'),
    "near": _near,
    "exclude": list_of(_ID, "use a list of worker ids"),
    "count": scalar(scalars.whole),
    "ranking": list_of(
        _rank, 'use a list of worker ids, best first, such as ["cy", ["ada", "bo"]]'
    ),
    "priority": scalar(partial(scalars.whole, low=-LARGEST_NUMBER)),
    "max_per_worker": scalar(scalars.whole),
}
REQUESTER_READERS = {
    "share": scalar(partial(scalars.whole, high=LARGEST_SHARE)),
    "served": scalar(partial(scalars.whole, low=0, high=LARGEST_SERVED)),
}
normalize_worker = record("a worker", WORKER_READERS, required=("id",))
normalize_requester = record("a requester", REQUESTER_READERS)
_TASK = record("a task", TASK_READERS, required=("id",))


def normalize_task(value: Any, path: Path, problems: Problems) -> Any:
    if isinstance(value, Mapping) and isinstance(value.get("ranking"), set | frozenset):
        problems.add((*path, "ranking"), "ranking is a Python set, which has no order: use a list")
    return _TASK(value, path, problems)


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
    "requesters": named(normalize_requester, scalars.text, '{"acme": {"share": 2}}'),
    "unknown_workers": _one_of(*get_args(UnknownWorkers)),
    "metadata": normalize_metadata,
    "workers": _side(normalize_worker),
    "tasks": _side(normalize_task),
}
normalize_round = record("a round", ROUND_READERS, required=("workers", "tasks"))
