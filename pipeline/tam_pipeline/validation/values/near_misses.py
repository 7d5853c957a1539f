"""Finding the id or value that a text which matches nothing was probably meant to be."""

import re
import unicodedata
from collections.abc import Collection
from functools import cached_property

_IGNORED = re.compile(r"[\s_\-\u0300-\u036f\u200b-\u200f\ufeff]+")  # spacing, and accents
_PADDED_NUMBER = re.compile(r"0*([0-9]+?)(?:\.0*)?")
_SEARCH_BUDGET = 100_000  # comparisons in the search for typing slips, for all texts together


class NearMisses:
    """Looks among known texts for another form of a text, or for a typing slip in a long one."""

    def __init__(self, known: Collection[str], slips_from: int) -> None:
        self._known = known
        self._slips_from = slips_from  # shorter texts are one edit from too many innocent others
        self._budget = _SEARCH_BUDGET

    def meant(self, text: str) -> str | None:
        folded = _fold(text)
        if folded in self._by_folded:
            return self._by_folded[folded]
        if len(folded) < self._slips_from or len(self._by_folded) > self._budget:
            return None
        self._budget -= len(self._by_folded)
        slips = (known for other, known in self._by_folded.items() if _is_slip(folded, other))
        return next(slips, None)

    @cached_property
    def _by_folded(self) -> dict[str, str]:
        return {_fold(known): known for known in sorted(self._known, reverse=True)}


def _fold(text: str) -> str:
    """Drops what people overlook and spreadsheets change: case, accents, spacing and padding."""
    folded = _IGNORED.sub("", unicodedata.normalize("NFKD", text).casefold())
    number = _PADDED_NUMBER.fullmatch(folded) if len(folded) < 40 else None
    return number[1] if number else folded


def _is_slip(one: str, other: str) -> bool:
    """Returns whether one letter was added, dropped or replaced, or two were swapped.

    Digits and the last letter are what tells the members of a series apart, so they do not count.
    """
    if abs(len(one) - len(other)) > 1 or (one[:1] != other[:1] and one[-1:] != other[-1:]):
        return False
    start = _common_start(one, other)
    end = _common_start(one[start:][::-1], other[start:][::-1])
    ours, theirs = one[start : len(one) - end], other[start : len(other) - end]
    swapped = len(ours) == 2 and ours == theirs[::-1]
    return (ours + theirs).isalpha() and (swapped or (end > 0 and max(len(ours), len(theirs)) == 1))


def _common_start(one: str, other: str) -> int:
    shorter = min(len(one), len(other))
    return next((at for at in range(shorter) if one[at] != other[at]), shorter)
