"""Ids, exactly as they were typed."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import filterfalse

from tam_pipeline.tables.cells import BadCell, Cell, Number
from tam_pipeline.text import quote

RETYPE = "format the column as Text, and type it again"
# Number formats that show a whole number as its digits, perhaps with grouping or decimals.
_SHOWS_DIGITS = re.compile(r"general|@|[#,]*0?(\.[0#]*)?", re.IGNORECASE)
_BETWEEN_NAMES = re.compile(r"[\n\r;|,=>&*()<\[\]/]| and | und | et ")
_LONGEST_NAME = 5  # words

# Gives each other name of an id, such as a reviewer's address, and that id.
Aliases = Callable[[], Iterable[tuple[str, str]]]


def read_id(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    if not isinstance(cell, Number):
        raise BadCell(f"the cell holds the truth value {str(cell).upper()}, not text: {RETYPE}")
    if not (abs(cell.value) < 1e15 and cell.value == int(cell.value)):
        # 1.10 has become 1.1 by now, and a spreadsheet keeps only 15 digits.
        raise BadCell(f"the number {cell.value!r} may not be what was typed: {RETYPE}")
    digits = str(int(cell.value))
    shape = re.sub(r"[_*].|\\? ", "", cell.number_format.partition(";")[0])
    if re.fullmatch("0+", shape):
        return digits.zfill(len(shape))
    if not _SHOWS_DIGITS.fullmatch(shape):
        raise BadCell(f"the number {digits} is shown as {quote(cell.number_format)}: {RETYPE}")
    return digits


class KnownIds:
    """Finds the id that a cell refers to, though another program composed its accents otherwise."""

    def __init__(self, ids: Iterable[str], aliases: Aliases = tuple) -> None:
        listed = list(ids)
        self._aliases = aliases
        self._ids = dict(zip(listed, listed, strict=True))
        accented = list(filterfalse(str.isascii, self._ids))
        alike = Counter(map(composed, accented))
        self._by_look = {composed(each): each for each in accented if alike[composed(each)] == 1}

    def __iter__(self) -> Iterator[str]:
        return iter(self._ids)

    def __len__(self) -> int:
        return len(self._ids)

    def __contains__(self, text: str) -> bool:
        return text in self._ids or composed(text) in self._by_look

    def spelling(self, text: str) -> str:
        """Returns the id as its own table spells it, or else the text."""
        return self._ids.get(text) or self._by_look.get(composed(text), text)

    def alike(self, text: str) -> str | None:
        """Returns the id that the text is, or else the only one that it is but for case."""
        return self.spelling(text) if text in self else self._by_fold.get(folded(text))

    def named_in(self, text: str) -> list[str]:
        """Returns the ids that a text names in any way, as `Ann Lee (MIT) and bo@x.org` does."""
        parts = (text, *text.split(";"), *_BETWEEN_NAMES.split(text), *_addresses(text))
        found: dict[str, None] = {}
        for part in dict.fromkeys(map(str.strip, parts)):
            found.update(dict.fromkeys(self._called(part) or self._within(part)))
        return list(found)

    def _called(self, text: str) -> list[str]:
        return [name] if (name := self.alike(text)) else self._by_alias.get(folded(text), [])

    def _within(self, text: str) -> list[str]:
        """Spaces may part several ids, or a name from a title or an initial: `Dr Ann B. Lee`."""
        if len(words := text.split()) < 2 or folded(words[-1]) not in self._last_words:
            return []
        if all(map(self._called, words)):
            return [name for word in words for name in self._called(word)]
        firsts = words[:-1] if 2 < len(words) <= _LONGEST_NAME else ()
        return [name for first in firsts for name in self._called(f"{first} {words[-1]}")]

    @cached_property
    def _last_words(self) -> set[str]:
        return {name.rpartition(" ")[2] for name in (*self._by_fold, *self._by_alias)}

    @cached_property
    def _by_alias(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for alias, name in self._aliases():
            found.setdefault(folded(alias), []).append(name)
        return found

    @cached_property
    def _by_fold(self) -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for each in self._ids:
            key = folded(each)
            found[key] = None if key in found else each
        return found


def _addresses(text: str) -> list[str]:
    return [word for word in text.split() if "@" in word] if "@" in text else []


def folded(text: str) -> str:
    return " ".join(composed(text).casefold().split())


def composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)
