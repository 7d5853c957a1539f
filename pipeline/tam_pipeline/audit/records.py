"""The audit's findings as plain data, without the keys of features that a round does not use."""

from dataclasses import fields, is_dataclass
from typing import Any

OPTIONAL = {"optional": True}  # the metadata of a field that is left out while it is None


def as_record(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(as_record, value))
    if not is_dataclass(value):
        return value
    return {
        one.name: as_record(found)
        for one in fields(value)
        if (found := getattr(value, one.name)) is not None or one.metadata != OPTIONAL
    }
