"""Ids, and lists of them, exactly as they were typed."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator

from tam_pipeline.readers.tables.grid import BadCell, Cell, Number, unpadded
from tam_pipeline.text import quote

_SEPARATORS = "\n\r;|,"
_ANY_SEPARATOR = re.compile(f"[{_SEPARATORS}]")
_RETYPE = "format the column as Text, and type it again"
# Number formats that show a whole number as its digits, perhaps with grouping or decimals.
_SHOWS_DIGITS = re.compile(r"general|@|[#,]*0?(\.[0#]*)?", re.IGNORECASE)


def read_id(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    if not isinstance(cell, Number):
        raise BadCell(f"the cell holds the truth value {str(cell).upper()}, not text: {_RETYPE}")
    if not (abs(cell.value) < 1e15 and cell.value == int(cell.value)):
        # 1.10 has become 1.1 by now, and a spreadsheet keeps only 15 digits.
        raise BadCell(f"the number {cell.value!r} may not be what was typed: {_RETYPE}")
    digits = str(int(cell.value))
    shape = re.sub(r"[_*].|\\? ", "", cell.number_format.partition(";")[0])
    if re.fullmatch("0+", shape):
        return digits.zfill(len(shape))
    if not _SHOWS_DIGITS.fullmatch(shape):
        raise BadCell(f"the number {digits} is shown as {quote(cell.number_format)}: {_RETYPE}")
    return digits


class KnownIds:
    """Finds the id that a cell refers to, though another program composed its accents otherwise."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._ids = {each: each for each in ids}
        accented = [each for each in self._ids if not each.isascii()]
        alike = Counter(map(composed, accented))
        self._by_look = {composed(each): each for each in accented if alike[composed(each)] == 1}

    def __iter__(self) -> Iterator[str]:
        return iter(self._ids)

    def __contains__(self, text: str) -> bool:
        return text in self._ids or composed(text) in self._by_look

    def spelling(self, text: str) -> str:
        """The id as its own table spells it, which also keeps one copy of it. Else the text."""
        return self._ids.get(text) or self._by_look.get(composed(text), text)


def composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


class WorkerLists:
    """Splits a cell into worker ids, leaving whole an id that has a separator in it."""

    def __init__(self, known: KnownIds) -> None:
        self.known = known
        inside = {sign for each in known for sign in _ANY_SEPARATOR.findall(each)}
        self._order = sorted(_SEPARATORS, key=inside.__contains__) if inside else None

    def __call__(self, cell: Cell) -> list[str]:
        if isinstance(cell, Number) and "," in cell.number_format and cell.value >= 1000:
            raise BadCell(f"{cell.value:,.0f} may be one id or several: {_RETYPE}")
        text = read_id(cell)
        pieces = _pieces(text) if self._order is None else self._split(text, self._order)
        return list(map(self.known.spelling, pieces))

    def _split(self, text: str, separators: list[str]) -> Iterator[str]:
        if text in self.known:
            parts = _pieces(text)
            if len(parts) > 1 and all(part in self.known for part in parts):
                raise BadCell(f"{quote(text)} is one worker's id, and a list of others: rename it")
        if text in self.known or not separators:
            yield text
            return
        for piece in filter(None, map(unpadded, text.split(separators[0]))):
            yield from self._split(piece, separators[1:])


def _pieces(text: str) -> list[str]:
    return list(filter(None, map(unpadded, _ANY_SEPARATOR.split(text))))
