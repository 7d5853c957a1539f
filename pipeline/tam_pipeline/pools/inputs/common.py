"""Checks of names and ids, and the steps that the checks of terms, workers and tasks share."""

import re
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

from tam_pipeline.errors import InvalidInput, TooLarge
from tam_pipeline.market.fields import as_column
from tam_pipeline.market.limits import Limits
from tam_pipeline.text import quote
from tam_pipeline.validation.json_text import size_checks
from tam_pipeline.validation.values import scalars
from tam_pipeline.validation.values.combinators import Reader, record, scalar
from tam_pipeline.validation.values.problems import Problems

NAME_PATTERN = "[A-Za-z0-9][A-Za-z0-9._-]{0,63}"
MAX_SECONDS = 365 * 86400


def check_name(name: Any) -> str:
    if not isinstance(name, str) or not re.fullmatch(NAME_PATTERN, name):
        raise InvalidInput(
            f"the pool's name is {quote(name)}: use 1 to 64 of A-Z, a-z, 0-9 and . _ -, starting "
            "with a letter or digit"
        )
    return name


def check_id(value: Any, noun: str) -> str:
    """Returns an id that is being looked up, as text."""
    try:
        return scalars.text(scalars.plain(value))
    except scalars.InvalidValue as advice:
        raise InvalidInput(f"the {noun} is {quote(value)}: {advice}") from None


def read_input(
    read: Reader, value: Any, noun: str, limits: Limits | None = None, *, named: bool = True
) -> Any:
    """Each problem begins with the noun, and if `named`, with the value's `id`."""
    value, problems = scalars.plain(value), Problems({})
    try:
        if limits and isinstance(value, Mapping):
            size_checks.check_metadata(value.get("metadata"), limits, problems)
        canonical = read(value, (), problems)
        problems.raise_any()
    except InvalidInput as error:
        kind = TooLarge if isinstance(error, TooLarge) else InvalidInput
        owner = owner_of(value, noun) if named else noun
        raise kind(*(f"{owner}: {line}" for line in error.problems)) from None
    return canonical


def owner_of(value: Any, noun: str) -> str:
    name = value.get("id") if isinstance(value, Mapping) else None
    return f"{noun} {quote(name)}" if isinstance(name, str | int) else noun


def text_within(text: bytes, limit: int, what: str) -> str:
    if len(text) > limit:
        raise TooLarge(
            f"{what} take {len(text):,} bytes as JSON, and the limit is {limit:,}: shorten them"
        )
    return text.decode()


@lru_cache(4096)
def in_millionths(column: str, number: float) -> int:
    return int(as_column(column, [number])[0])


def in_microseconds(seconds: float | None) -> int | None:
    return None if seconds is None else round(seconds * 1e6)


def seconds_reader(least: float) -> Reader:
    wanted = f"seconds from {least:g} to {MAX_SECONDS:,}, which is a year"
    return scalar(partial(scalars.number, low=least, high=MAX_SECONDS, wanted=wanted))


def check_seconds(seconds: Any) -> int:
    """Returns them in microseconds."""
    return round(
        1e6 * float(read_input(_SECONDS, {"seconds": seconds}, "the extension")["seconds"])
    )


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise scalars.InvalidValue("use true or false")
    return value


FLAG = scalar(_flag)
_SECONDS = record("an extension", {"seconds": seconds_reader(0.001)}, ("seconds",))
