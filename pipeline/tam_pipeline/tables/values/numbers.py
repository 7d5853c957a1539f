"""Numbers written as text, with either decimal mark, and never by a guess."""

import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal

from tam_pipeline.tables.cells import BadCell, Cell, Number
from tam_pipeline.tables.options import DecimalMark
from tam_pipeline.tables.reading import Choice
from tam_pipeline.text import quote

_MARK_OF: dict[DecimalMark, str] = {"point": ".", "comma": ","}
_FULL_WIDTH = {ord(sign) + 0xFEE0: sign for sign in "0123456789.,+-%"}
_COUNTS = re.compile(r"(?<=%)\s*\([0-9,. ]+/[0-9,. ]+\)$")  # MTurk writes 100% (12/12)
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9][0-9]{{0,2}}(?P<gap>[{other} '\u2019\u00a0\u2009\u202f])"
        r"[0-9]{3}(?:(?P=gap)[0-9]{3})*"
    )
    return re.compile(
        rf"(?P<sign>[-+\u2212]?)(?=[{mark}]?[0-9])(?P<whole>{grouped}|[0-9]*)"
        rf"(?:[{mark}](?P<fraction>[0-9]*))?(?:[eE](?P<power>[-+]?[0-9]{{1,3}}))?(?P<percent>\s?%)?"
    )


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {
    "point": _pattern(".", ","),
    "comma": _pattern(",", "."),
}


def readings(text: str) -> dict[DecimalMark, float]:
    """Returns the text's value under each decimal mark with which it is a number."""
    text = text if text.isascii() else text.translate(_FULL_WIDTH)
    matches = ((mark, pattern.fullmatch(text)) for mark, pattern in _PATTERNS.items())
    return {mark: _value(match) for mark, match in matches if match}


def looks_numeric(text: str) -> bool:
    return bool(readings(text))


def without_counts(text: str) -> str:
    return _COUNTS.sub("", text)


def is_percentage(cell: Cell) -> bool:
    if isinstance(cell, Number):
        return "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
    return isinstance(cell, str) and without_counts(cell).endswith(("%", "\uff05"))


def _value(match: re.Match[str]) -> float:
    sign = "" if match["sign"] in ("", "+") else "-"
    whole = match["whole"].replace(match["gap"], "") if match["gap"] else match["whole"]
    power = int(match["power"] or 0) - (2 if match["percent"] else 0)
    return _whole_if_whole(float(f"{sign}{whole or 0}.{match['fraction'] or 0}e{power}"))


def _whole_if_whole(value: float) -> float:
    return int(value) if abs(value) < 1e15 and value == int(value) else value


class NumberReader:
    """Reads one table's numbers.

    `1,234` is read with a decimal comma if the table's other numbers show that mark and no other,
    and `1.234` likewise; in a comma-separated file a point needs no such showing. Neither is read
    as a thousand unless the user has named the decimal mark.
    """

    def __init__(
        self, given: DecimalMark | None, delimiter: str | None, cells: Iterable[Cell]
    ) -> None:
        self._given = given
        self._shown = set() if given else _marks_shown(cells)
        if not self._shown and delimiter == ",":
            self._shown = {"point"}
        self._uses_point = given == "point" or self._shown == {"point"}
        self.uses_comma = given == "comma" or (
            not given and (self._shown == {"comma"} or (not self._shown and delimiter == ";"))
        )

    def __call__(self, cell: Cell) -> float:
        if isinstance(cell, Number):
            return _whole_if_whole(cell.value)
        if not isinstance(cell, str):
            raise BadCell(f"{str(cell).upper()} is not a number")
        if (self._uses_point or "." not in cell) and _PLAIN.fullmatch(cell):  # nearly always
            return _whole_if_whole(float(cell))
        values = readings(without_counts(cell))
        if not values:
            raise BadCell(f"{quote(cell)} is not a number: give digits alone, with no unit")
        if self._given and self._given not in values:
            raise BadCell(f"{quote(cell)} is not a number with a decimal {self._given}")
        if self._given:
            return values[self._given]
        if len(set(values.values())) == 1:
            return values.popitem()[1]
        if len(self._shown) == 1 and _MARK_OF[mark := next(iter(self._shown))] in cell:
            return values[mark]
        raise BadCell(
            f"{quote(cell)} has two meanings. Which is the decimal mark?",
            *(
                Choice(f"The {mark}, so it is {Decimal(repr(value)):f}", {"decimal": mark})
                for mark, value in values.items()
            ),
        )

    def of(self, cells: Iterable[Cell]) -> dict[Cell, float]:
        """Returns the value of each cell that has one. The others are reported when read."""
        found: dict[Cell, float] = {}
        for cell in cells:
            with suppress(BadCell):
                found[cell] = self(cell)
        return found

    def plain_column(self, texts: list[str]) -> list[float] | None:
        """Returns the values if each text is only digits, with a decimal point at most."""
        joined = "".join(texts)
        digits = joined.replace(".", "") if self._uses_point else joined
        if not (digits.isascii() and digits.isdigit()) or max(map(len, texts)) > 25:
            return None
        try:
            return list(map(float if "." in joined else int, texts))
        except ValueError:
            return None


def _marks_shown(cells: Iterable[Cell]) -> set[DecimalMark]:
    shown: set[DecimalMark] = set()
    texts = [cell for cell in cells if type(cell) is str]
    everything = "".join(texts)
    for mark, sign in _MARK_OF.items():
        marked = (text for text in texts if sign in text) if sign in everything else ()
        for values in map(readings, marked):
            shown.update(values if len(values) == 1 else ())
            if mark in shown:
                break
    return shown
