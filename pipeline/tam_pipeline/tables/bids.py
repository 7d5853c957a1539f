"""What a bid, a mark or a rank says about a pair: that it accepts, how gladly, or that it does not.

A *level* orders the bids that accept, lowest first. `REFUSED` is the level of one that does not.
"""

import re
import shlex
from collections.abc import Collection, Iterable, Sequence
from math import inf

from tam_pipeline.tables.ids import folded
from tam_pipeline.tables.lists import pieces
from tam_pipeline.tables.numbers import readings
from tam_pipeline.tables.places import place_of
from tam_pipeline.text import quote_some

REFUSED = inf
BLANK = "blank"  # what --accept calls a pair with no bid

Levels = dict[str, float]  # by a cell's text; one that is no bid is left out

_TICKS = "✓|✔|✔️|☑|✅|√"
_YES = (
    f"yes|y|x|ok|true|1|{_TICKS}|ja|oui|sí|si|sì|sim|igen|tak|да|はい"
    "|wahr|vrai|verdadero|verdadeiro|vero"
)
_NO = "no|n|false|0|nein|non|nee|não|nem|nie|нет|いいえ|falsch|faux|falso"
_YES_WORDS, _NO_WORDS = frozenset(_YES.split("|")), frozenset(_NO.split("|"))
_WORDS = {
    word: level
    for level, alike in {
        1: "preferred|prefer|eager|very high|very interested|favorite|favourite",
        2: f"{_YES}|available|willing|high|interested|accept|accepted"
        "|approved|selected|checked|○|◯",
        3: "maybe|(ok)|(yes)|if need be|ifneedbe|if needed|if necessary|in a pinch|in-a-pinch"
        "|tentative|somewhat interested"
        "|under reserve|vielleicht|wenn nötig|unter vorbehalt|peut-être"
        "|si nécessaire|si besoin|quizás|tal vez|talvez|forse|misschien|talán|△",
        REFUSED: f"{_NO}|✗|✘|❌|conflict|conflicted|conflict of interest|coi|unavailable"
        "|not available|not willing|unwilling|not interested|busy|decline|declined|cannot"
        "|refused|refuse|reject|veto|avoid"
        "|rejected|withdrawn|denied|blocked|excluded|forbidden|ineligible|can't|cannot attend"
        "|konflikt|befangen|conflit|conflicto|conflito",
    }.items()
    for word in alike.split("|")
}
_NO_BID = re.compile(r"not entered|no (bid|response|answer)|n/?a|none|[-\u2013\u2014]+")
_NUMBERED = re.compile(r"^\d+ ?[-:] ?(?=[a-z])")  # as in "3 - Willing"


class InDoubt(Exception):
    """Why some bids cannot be read, and the flag that settles it."""


def is_bid(text: str) -> bool:
    return _word_level(text) is not None or is_no_bid(text) or place_of(text) is not None


def is_no_bid(text: str) -> bool:
    return not text or bool(_NO_BID.fullmatch(_plain(text)))


def accepts(text: str) -> bool:
    return _word_level(text) not in (None, REFUSED)


def refuses(text: str) -> bool:
    return _word_level(text) == REFUSED


def is_yes_or_no(text: str) -> bool:
    """Returns whether the text may answer any question, as `busy` cannot."""
    return _plain(text) in _YES_WORDS or says_no(text)


def says_no(text: str) -> bool:
    return _plain(text) in _NO_WORDS or number_in(text) == 0


def number_in(text: str) -> float | None:
    return min(readings(text).values(), key=abs, default=None)


def are_places(texts: Collection[str]) -> bool:
    """Returns whether the bids are places in words, such as `1st choice`."""
    stated = [text for text in texts if not is_no_bid(text) and not refuses(text)]
    return bool(stated) and all(place_of(text) for text in stated)


def are_ranks(texts: Collection[str]) -> bool:
    """Returns whether the bids could be ranks: numbers from 1, beside words that refuse."""
    numbers = [number_in(text) for text in texts if not is_no_bid(text)]
    words = (text for text in texts if number_in(text) is None and not is_no_bid(text))
    stated = [number for number in numbers if number is not None]
    return bool(stated) and min(stated) >= 1 and all(map(refuses, words))


def rank_levels(texts: Collection[str]) -> Levels:
    return {text: place_of(text) or number_in(text) or REFUSED for text in _stated(texts)}


def word_levels(texts: Collection[str]) -> Levels:
    """Reads the usual words. Raises `InDoubt` for any other, and for numbers but 0 and 1."""
    stated = _stated(texts)
    levels = {text: level for text in stated if (level := _word_level(text)) is not None}
    unknown = [text for text in stated if text not in levels]
    numbers = sorted({number for text in stated if (number := number_in(text)) is not None})
    if unknown and all(number_in(text) is not None for text in unknown):
        raise unclear_numbers(numbers)
    accepting = sorted((text for text in levels if levels[text] != REFUSED), key=levels.__getitem__)
    crosses = [text for text in accepting if _plain(text) == "x"]
    if crosses and any(levels[text] <= 2 for text in accepting if text not in crosses):
        unknown += crosses  # beside a tick or a yes, a cross may mean no
    if unknown:
        example = [text for text in accepting if text not in unknown] + unknown
        raise InDoubt(
            f"it is not clear whether these accept: {quote_some(unknown, 8)}. List all that do, "
            f"best first, as with {accept_flags(example[:8])}"
        )
    return levels


def unclear_numbers(numbers: Collection[float]) -> InDoubt:
    high = max(numbers)
    low = min((number for number in numbers if number > 0), default=high)
    return InDoubt(
        f"the numbers from {min(numbers):g} to {high:g} may be scores or ranks: say which accept, "
        f"best first, as with --accept={high:g}..{low:g} or --accept={low:g}..{high:g}"
    )


def given_levels(texts: Collection[str], accept: Sequence[str]) -> Levels:
    """Reads by --accept, which lists words, and ranges such as 5..1. All else refuses.

    The empty text has a level if pairs with no bid accept.
    """
    whole = set(map(folded, texts))
    items = [
        folded(item)
        for each in accept
        for item in ([each] if folded(each) in whole else pieces(each))
    ]
    keys = {text: min(_matches(text, items), default=None) for text in texts if text}
    keys[""] = (items.index(BLANK), 0) if BLANK in items else None
    order = {key: level for level, key in enumerate(sorted({k for k in keys.values() if k}), 1)}
    return {
        text: order[key] if key else REFUSED
        for text, key in keys.items()
        if key or not is_no_bid(text)
    }


def _matches(text: str, items: list[str]) -> Iterable[tuple[int, float]]:
    """Yields the place of each item that the text matches, and its place within a range."""
    spellings = {folded(text), _plain(text)}
    if spellings.isdisjoint(items):
        spellings.update(map(folded, pieces(text)))  # a grid of checkboxes lists several
    number = number_in(text)
    for place, item in enumerate(items):
        first, _, last = item.partition("..")
        best, worst = number_in(first), number_in(last or first)
        if number is not None and best is not None and worst is not None:
            if min(best, worst) <= number <= max(best, worst):
                yield place, abs(number - best)
        elif item in spellings:
            yield place, 0


def accept_flags(texts: Sequence[str]) -> str:
    lists = texts if any(len(pieces(text)) > 1 for text in texts) else [",".join(texts)]
    return " ".join(f"--accept {shlex.quote(folded(each))}" for each in lists)


def _stated(texts: Collection[str]) -> list[str]:
    return sorted(text for text in texts if not is_no_bid(text))


def _plain(text: str) -> str:
    return _NUMBERED.sub("", folded(text))


def _word_level(text: str) -> float | None:
    number = number_in(text)
    return _WORDS.get(_plain(text) if number is None else f"{number:g}")
