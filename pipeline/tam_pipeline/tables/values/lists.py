"""Cells that list workers."""

import re
from collections.abc import Iterator, Sequence
from itertools import repeat

from tam_pipeline.tables.cells import BadCell, Cell, Number, unpadded
from tam_pipeline.tables.values.ids import RETYPE, KnownIds, composed, name_words, read_id
from tam_pipeline.text import quote

Ranking = list[str | list[str]]

_SEPARATORS = "\n\r;|,"
_ANY_SEPARATOR = re.compile(f"[{_SEPARATORS}]")
_MOST_PARTS = 16  # of an id with separators in it, within a list
_SHORT_CELL = 100  # longer lists share their ids' strings, to save memory


class WorkerLists:
    """Splits a cell into worker ids, leaving whole an id that has a separator in it."""

    def __init__(self, known: KnownIds, separators: str = _SEPARATORS) -> None:
        self.known = known
        everything = "".join(known)
        inside = [sign for sign in separators if sign in everything]
        self._separators = sorted(separators, key=inside.__contains__)
        self._plain = not inside and separators == _SEPARATORS
        self._composed = composed(everything) == everything
        # By separator: each id that holds it, by its parts.
        self._whole = {s: {_parts(composed(name), s): name for name in known} for s in inside}

    def __call__(self, cell: Cell) -> list[str]:
        if isinstance(cell, Number) and "," in cell.number_format and cell.value >= 1000:
            raise BadCell(f"{cell.value:,.0f} may be one id or several: {RETYPE}")
        text = read_id(cell)
        ids = pieces(text) if self._plain else self._split(text, self._separators)
        return list(map(self.known.spelling, ids))

    def excluded(self, cell: Cell, *, loosely: bool = True) -> list[str]:
        """To miss an exclusion does harm, so a worker is found by their name or address too."""
        known, listed = self.known, self(cell)
        if all(map(known.__contains__, listed)):
            return listed
        text = read_id(cell)
        found = [*filter(known.__contains__, listed), *known.named_in(text, loosely=loosely)]
        halves = {
            p for part in text.split(";") if known.called(name_words(part)) for p in pieces(part)
        }
        others = (name for name in listed if name not in halves)  # of a name such as `Lee, Ann`
        unknown = [name for name in others if not known.named_in(name, loosely=loosely)]
        return list(dict.fromkeys((*found, *unknown)))

    def ranking(self, cell: Cell) -> Ranking:
        """Reads `a; b = c` and `a > b = c` as a, and then a tie between b and c."""
        text = read_id(cell)
        if text in self.known or not ("=" in text or ">" in text):
            return list(self(cell))
        ranking: Ranking = []
        for entry in self(cell):
            for rank in [entry] if entry in self.known else pieces(entry.replace(">", ";")):
                tie = [rank] if rank in self.known else self(rank.replace("=", ";"))
                ranking.append(tie[0] if len(tie) == 1 else tie)
        return ranking

    def plain_column(self, texts: list[str]) -> list[list[str]] | None:
        """Splits a whole column at once, if nothing in it needs care."""
        joined = "\0".join(texts)
        if not (self._plain and self._composed and composed(joined) == joined):
            return None
        if len(joined) > _SHORT_CELL * len(texts) or joined.count("\0") >= len(texts):
            return None
        joined = joined.replace(",", ";").replace("|", ";").replace("; ", ";")
        flat = f";{joined};".replace("\0", ";")
        if not flat.isprintable() or any(each in flat for each in (";;", "; ", " ;", "=", ">")):
            return None
        return list(map(str.split, joined.split("\0"), repeat(";")))

    def _split(self, text: str, separators: list[str]) -> Iterator[str]:
        if text in self.known:
            listed = pieces(text)
            if len(listed) > 1 and all(name in self.known for name in listed):
                raise BadCell(f"{quote(text)} is one worker's id, and a list of others: rename it")
        if text in self.known or not separators:
            yield text
            return
        sign, *finer = separators
        parts = _parts(text, sign)
        for part in self._rejoined(parts, sign, text) if sign in self._whole else parts:
            yield from self._split(part, finer)

    def _rejoined(self, parts: tuple[str, ...], sign: str, text: str) -> Sequence[str]:
        """Returns the only way to read the parts as ids: `Art, Design, Music` may be two."""
        ways = [1] + [0] * len(parts)  # to read the parts before each position, counted up to 2
        last: dict[int, tuple[int, str]] = {}  # where the id that ends here starts, and which it is
        plain = tuple(map(composed, parts))
        for start in range(len(parts)):
            for end in range(start + 1, min(start + _MOST_PARTS, len(parts)) + 1):
                if ways[start] and (name := self._whole[sign].get(plain[start:end])):
                    ways[end], last[end] = min(2, ways[end] + ways[start]), (start, name)
        if ways[-1] > 1:
            raise BadCell(f"{quote(text)} fits the ids in two ways: put ';' between them")
        ids, end = [], len(parts) * ways[-1]
        while end:
            end, name = last[end]
            ids.append(name)
        return ids[::-1] or parts


def _parts(text: str, sign: str) -> tuple[str, ...]:
    return tuple(filter(None, map(unpadded, text.split(sign))))


def pieces(text: str) -> list[str]:
    return list(filter(None, map(unpadded, _ANY_SEPARATOR.split(text))))
