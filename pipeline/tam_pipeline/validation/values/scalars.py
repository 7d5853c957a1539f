"""Readers of one value, in any allowed form. Each returns it or raises `InvalidValue`."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from enum import Enum
from numbers import Real
from typing import Any

import numpy as np

from tam_pipeline.text import nearest
from tam_pipeline.validation.structs import (
    LARGEST_NUMBER,
    LONGEST_ID,
    ROUND_ID_PATTERN,
    SMALLEST_WORKLOAD,
)

NUMBER_PATTERN = r"\s*[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?\s*"

_NUMBER = re.compile(NUMBER_PATTERN)
_SURROGATE = re.compile("[\ud800-\udfff]")
_HUGE = 10**1000  # Python refuses to print integers that are a few times longer


class InvalidValue(Exception):
    """The value cannot be used. The argument says what to do."""


def plain(value: Any) -> Any:
    """The built-in equal of a NumPy value, a set, a pydantic model and the like."""
    if type(value) in (str, float, int, list, dict, bool) or value is None:
        return value
    if isinstance(value, Enum):
        return plain(value.value)
    if isinstance(value, np.floating):
        return float(str(value))  # a float32 of 0.1 means 0.1, not 0.10000000149
    if isinstance(value, np.ndarray):
        return list(value) if value.ndim else plain(value[()])
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if hasattr(type(value), "model_dump"):
        return value.model_dump(exclude_none=True, warnings=False)
    return _as_built_in(value)


def _as_built_in(value: Any) -> Any:
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, int):
        return int(value)
    if isinstance(value, Real | Decimal):
        try:
            return float(value)
        except (OverflowError, ValueError):
            return math.nan
    if isinstance(value, Sequence) and not isinstance(value, bytes | bytearray):
        return list(value)
    return value


def unicode(value: str) -> str:
    if not value.isascii() and _SURROGATE.search(value):
        raise InvalidValue("it holds half of a surrogate pair, so use whole Unicode characters")
    return value


def text(value: Any, longest: int = LONGEST_ID) -> str:
    if type(value) is int and abs(value) < _HUGE:
        value = str(value)
    if not isinstance(value, str) or not 0 < len(value) <= longest:
        raise InvalidValue(f"use text of 1 to {longest} characters, or an integer")
    return unicode(value)


def is_round_id(text: str) -> bool:
    return bool(re.fullmatch(ROUND_ID_PATTERN, text))


def round_id(value: Any) -> str:
    if type(value) is int and abs(value) < _HUGE:
        value = str(value)
    if not isinstance(value, str) or not is_round_id(value):
        raise InvalidValue(
            "use 1 to 128 of A-Z, a-z, 0-9 and . _ : -, starting with a letter or digit"
        )
    return value


def choice(value: Any, options: Sequence[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    guess = nearest(value, options) if isinstance(value, str) else None
    hint = f" (did you mean {guess!r}?)" if guess else ""
    raise InvalidValue(f"use one of {', '.join(options)}{hint}")


def number(value: Any, low: float, high: float, wanted: str) -> float:
    if isinstance(value, str):
        if not _NUMBER.fullmatch(value):
            hint = ", with a decimal point and no commas" if "," in value else ""
            raise InvalidValue(f"use {wanted}{hint}")
        value = float(value.strip())
    if type(value) not in (int, float) or not low <= value <= high:
        raise InvalidValue(f"use {wanted}")
    return float(value)


def quantity(value: Any) -> float:
    return number(value, 0, LARGEST_NUMBER, "a number from 0 to 1e9")


def workload(value: Any) -> float:
    return number(value, SMALLEST_WORKLOAD, LARGEST_NUMBER, "a number from 0.000001 to 1e9")


def whole(value: Any, low: int = 1, high: int = LARGEST_NUMBER) -> int:
    """`high` is a power of ten, and `low` is small or its negative."""
    power = f"1e{len(str(high)) - 1}"
    wanted = f"a whole number from {f'-{power}' if low == -high else low} to {power}"
    count = number(value, low, high, wanted)
    if not count.is_integer():
        raise InvalidValue(f"use {wanted}")
    return int(count)


def finite(value: Any) -> float:
    largest = math.nextafter(math.inf, 0)
    return number(value, -largest, largest, "a finite number")


def attribute(value: Any) -> bool | int | float | str:
    """One value of an attribute. Here a number in quotes stays text."""
    if isinstance(value, str):
        return unicode(value)
    if isinstance(value, int) and -(2**63) <= value < 2**63:
        return value
    if isinstance(value, int | float):
        return finite(value)
    raise InvalidValue("use text, a number, true or false")


def json_scalar(value: Any) -> Any:
    if isinstance(value, str):
        return unicode(value)
    if value is None or (isinstance(value, int) and abs(value) < _HUGE):
        return value
    if isinstance(value, int | float):
        return finite(value)
    raise InvalidValue(
        "use only what JSON can hold: objects, lists, text, numbers, true, false and null"
    )
