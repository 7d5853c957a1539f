"""How values, counts, times and shares are put into words for people."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence

LONGEST_QUOTE = 60


def figure(value: float) -> str:
    """To the millionth, with no trailing zeros."""
    return f"{value:,.6f}".rstrip("0").rstrip(".")


def percent(share: float) -> str:
    """Rounded down, so that only the optimum itself shows as 100%."""
    return f"{math.floor(round(share * 1000, 6)) / 10:.1f}%"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60), ("s", 1)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds * 1000:,.0f} ms"


def quote(value: object) -> str:
    """A user's value, short and safe to print."""
    if isinstance(value, str):
        return repr(value[:LONGEST_QUOTE]) + ("..." if len(value) > LONGEST_QUOTE else "")
    if isinstance(value, int) and abs(value) >= 10**LONGEST_QUOTE:
        return "a huge number"
    if value is None or isinstance(value, int | float):
        return json.dumps(value)
    if isinstance(value, Mapping):
        return "an object"
    return "a list" if isinstance(value, list | tuple) else f"a Python {type(value).__name__}"


def quote_some(values: Sequence[str], most: int = 5) -> str:
    rest = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(quote, values[:most])) + rest


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` looks like a slip for."""
    from difflib import get_close_matches  # only a bad round pays for the import

    by_folded = {name.casefold(): name for name in known}
    matches = get_close_matches(word[:LONGEST_QUOTE].strip().casefold(), by_folded, n=1)
    return by_folded[matches[0]] if matches else None
