"""Checks that the workers and the tasks share, each on one field of a whole side."""

import struct
from collections.abc import Sequence
from operator import countOf
from typing import Any

import msgspec

from tam_pipeline.market.fields import COLUMNS, as_column
from tam_pipeline.market.market import Int64s
from tam_pipeline.text import quote
from tam_pipeline.validation.values.problems import Problems

_ENCODER = msgspec.json.Encoder()


class NeedsNormalizing(Exception):
    """Python data that msgspec let through, but that is not canonical: a lone surrogate, say."""


def encode(value: Any) -> bytes:
    try:
        return _ENCODER.encode(value)
    except (TypeError, UnicodeEncodeError) as error:
        raise NeedsNormalizing from error


def id_text(name: str | int) -> str:
    """Unlike `str`, this returns the value of a member of a text enumeration."""
    return str.__str__(name) if isinstance(name, str) else str(name)


def as_text(ids: list[Any]) -> list[str]:
    return ids if countOf(map(type, ids), str) == len(ids) else list(map(id_text, ids))


def note_repeated_ids(side: str, ids: Sequence[str], problems: Problems) -> None:
    seen = set()
    for at, name in enumerate(ids):
        if name in seen:
            message = f"id {quote(name)} is already taken: give each {side[:-1]} an id of its own"
            problems.add((side, at, "id"), message)
        seen.add(name)


def all_or_none(name: str, numbers: list[float | None], problems: Problems) -> dict[str, Int64s]:
    """Returns the field's column under its name, or nothing if nobody has the field."""
    if not numbers or (numbers[0] is None and numbers.count(None) == len(numbers)):
        return {}
    try:
        return {name: as_column(name, numbers)}
    except struct.error:
        side = COLUMNS[name].side
        what = "difficulty or type" if name == "difficulty" else name
        message = f"{what} is missing, though other {side} have it: give it for all or for none"
        for at, number in enumerate(numbers):
            if number is None:
                problems.add((side, at, name), message)
        return {name: as_column(name, [1.0 if number is None else number for number in numbers])}
