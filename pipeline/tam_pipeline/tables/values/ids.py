"""Ids, exactly as they were typed."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import filterfalse

from tam_pipeline.tables.cells import BadCell, Cell, Number
from tam_pipeline.tables.values.vocabulary import unaccented
from tam_pipeline.text import quote

RETYPE = "format the column as Text, and type it again"
# Number formats that show a whole number as its digits, perhaps with grouping or decimals.
_SHOWS_DIGITS = re.compile(r"general|@|[#,]*0?(\.[0#]*)?", re.IGNORECASE)
_BETWEEN_NAMES = (";", r"[\n\r|=>&*()<\[\]/]| and | und | et ", ",")  # the widest first
_WORD = re.compile(r"\w+(?:[-.@'\u2019]\w+)*")  # an address is one, and so is `hu-en-1`
_PHONE = re.compile(r"[+(]*(?:[0-9][-./() ]*){7,15}")
_DATE = re.compile(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}")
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

    def named_in(self, text: str, *, loosely: bool = True) -> list[str]:
        """Returns the ids that a text names in any way, as `Lee, Ann (MIT) and bo@x.org` does.

        Only `loosely` does a plain word count among unknown ones: `ada zed`, but `Modern art` too.
        """
        return list(dict.fromkeys(self._named(text, _BETWEEN_NAMES, loosely)))

    def _named(self, text: str, separators: tuple[str, ...], loosely: bool) -> list[str]:
        """A text is one name if it can be. Otherwise its parts are, and at last its words."""
        if name := self.alike(text.strip()):
            return [name]
        if self._longest_words.isdisjoint(words := name_words(text)):
            return []
        if found := self.called(words):
            return found
        for at, separator in enumerate(separators, 1):
            if (parts := re.split(separator, text))[1:]:
                return [name for p in parts for name in self._named(p, separators[at:], loosely)]
        runs = list(self._runs(words))
        if not (loosely or all(map(self.called, runs))):
            runs = [run for run in runs if not _may_be_prose(run)]
        return [name for run in runs for name in self.called(run)]

    def mentioned_in(self, text: str) -> list[str]:
        """Returns those that a text of unknown purpose names. Prose has words of either case."""
        initials = {word[0].isupper() for word in text.split() if word[0].isalpha()}
        return self.named_in(text, loosely=len(initials) < 2)

    def _runs(self, words: list[str]) -> Iterator[list[str]]:
        """Yields the longest name at each place, or else the word. `Ann B. Lee` is `Ann Lee`."""
        at = 0
        while at < len(words):
            size, run = 1, words[at : at + 1]
            if not self._longest_words.isdisjoint(words[at : at + _LONGEST_NAME]):
                longer = [(n, words[at : at + n]) for n in range(_LONGEST_NAME, 1, -1)]
                longer.append((3, words[at : at + 3 : 2]))
                names = ((n, each) for n, each in longer if each[1:] and self.called(each))
                size, run = next(names, (size, run))
            yield run
            at += size

    def called(self, words: list[str]) -> list[str]:
        """Returns the ids that have a name of just these words."""
        return self._by_words.get(_name_key(words), [])

    @cached_property
    def _longest_words(self) -> set[str]:
        """One word of each name, which rules out most texts at once."""
        return {max(key, key=len) for key in self._by_words}

    @cached_property
    def _by_words(self) -> dict[tuple[str, ...], list[str]]:
        """The ids under the words of each of their names, and of `A. Lee` for `Ann Lee`."""
        found: dict[tuple[str, ...], list[str]] = {}
        for alias, name in (*self._ids.items(), *self._aliases()):
            words = name_words(alias)
            is_full_name = len(words) > 1 and all(w.isalpha() and w[1:] for w in words)
            for key in filter(None, (words, [words[0][0], words[-1]] if is_full_name else [])):
                found.setdefault(_name_key(key), []).append(name)
        return found

    @cached_property
    def _by_fold(self) -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for each in self._ids:
            key = folded(each)
            found[key] = None if key in found else each
        return found


def _name_key(words: list[str]) -> tuple[str, ...]:
    """`Lee Ann` is `Ann Lee`, but `Week 2 Day 1` is not `Week 1 Day 2`."""
    return tuple(sorted(words) if all(map(str.isalpha, words)) else words)


def _may_be_prose(words: list[str]) -> bool:
    """One plain word may be, and so may `a day`, though `Ann Day` is a worker."""
    return sum(len(word) > 1 for word in words) < 2 and all(map(str.isalpha, words))


def name_words(text: str) -> list[str]:
    """Returns the words of a name or a number, without its case, accents and punctuation."""
    words = _WORD.findall(unaccented(text).casefold())
    # A data frame saves whole numbers as `7.0` if their column has a gap.
    return [word.removesuffix(".0") for word in words] if ".0" in text else words


def is_phone_number(text: str) -> bool:
    return bool(_PHONE.fullmatch(text)) and not _DATE.fullmatch(text)


def as_person(text: str) -> str:
    """Returns a name, an address or a phone number without the ways in which people type it."""
    return re.sub("[^0-9]", "", text) if is_phone_number(text) else folded(text)


def folded(text: str) -> str:
    return " ".join(composed(text).casefold().split())


def composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)
