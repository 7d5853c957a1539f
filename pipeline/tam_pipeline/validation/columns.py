"""Checks that the workers and the tasks share, each on one field of a whole side."""

import struct
from collections.abc import Sequence
from typing import Any

import msgspec

from tam_pipeline.rounds.market import Int64s
from tam_pipeline.rounds.quantities import Rounding, millionths
from tam_pipeline.text import quote
from tam_pipeline.validation.problems import Problems

_ENCODER = msgspec.json.Encoder()


class NeedsNormalizing(Exception):
    """Python data that passed for `shapes`, but needs tidying: a lone surrogate, say."""


def encode(value: Any) -> bytes:
    try:
        return _ENCODER.encode(value)
    except (TypeError, UnicodeEncodeError) as error:
        raise NeedsNormalizing from error


def id_text(name: str | int) -> str:
    """Unlike `str`, this gives the value of a member of a text enumeration."""
    return str.__str__(name) if isinstance(name, str) else str(name)


def as_text(ids: list[Any]) -> list[str]:
    return ids if set(map(type, ids)) == {str} else list(map(id_text, ids))


def note_repeated_ids(side: str, ids: Sequence[str], problems: Problems) -> None:
    seen = set()
    for at, name in enumerate(ids):
        if name in seen:
            message = f"id {quote(name)} is already taken: give each {side[:-1]} an id of its own"
            problems.add((side, at, "id"), message)
        seen.add(name)


def all_or_none(
    side: str, field: str, numbers: list[float | None], rounding: Rounding, problems: Problems
) -> Int64s | None:
    """The field in millionths, or None if nobody has it."""
    if not numbers or (numbers[0] is None and numbers.count(None) == len(numbers)):
        return None
    try:
        return millionths(numbers, rounding)
    except struct.error:
        name = "difficulty or type" if field == "difficulty" else field
        message = f"{name} is missing, though other {side} have it: give it for all or for none"
        for at, number in enumerate(numbers):
            if number is None:
                problems.add((side, at, field), message)
        return millionths([1.0 if number is None else number for number in numbers], rounding)
