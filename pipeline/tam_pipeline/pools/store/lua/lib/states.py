"""The library "pools/states", which is written from the tables in `pools/records.py`."""

from collections.abc import Iterable
from dataclasses import fields

from tam_pipeline.pools import records

# Stored indexes are scored by a state's place here, so a new state goes at the end.
_STORED_ORDER = (
    *("waiting", "assigned", "offered", "accepted", "completed", "declined", "withdrawn"),
    *("expired", "cancelled", "approved", "rejected"),
)


def _table(entries: Iterable[str]) -> str:
    return "{ " + ",\n  ".join(entries) + " }"


def _list(names: Iterable[str]) -> str:
    return _table(f"'{name}'" for name in names)


def _set(names: Iterable[str]) -> str:
    return _table(f"{name} = true" for name in names)


_STATES = dict.fromkeys((*records.TASK_STATES, *records.ASSIGNMENT_STATES))
_DEFINITIONS = {
    "TASK_STATES": _list(records.TASK_STATES),
    "ASSIGNMENT_STATES": _list(records.ASSIGNMENT_STATES),
    "OPEN_STATES": _list(records.OPEN_STATES),
    "IS_OPEN": _set(records.OPEN_STATES),
    "IS_DONE": _set(records.DONE_STATES),
    "LEADS_TO": _table(f"{state} = {_set(after)}" for state, after in records.NEXT_STATES.items()),
    "FIRST_SCORE": _table(f"{state} = {_STORED_ORDER.index(state)}e14" for state in _STATES),
}
_ENTRY = ",\n    ".join(
    f"'{field.name}', values[{place}]" for place, field in enumerate(fields(records.Assignment), 1)
)
LUA = "".join(f"local {name} = {value}\n" for name, value in _DEFINITIONS.items())
LUA += f"local function with_field_names(values)\n  return {_ENTRY}\nend\n"
