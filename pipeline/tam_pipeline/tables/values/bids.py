"""What a bid, a mark or a rank says about a pair: that it accepts, how gladly, or that it does not.

A *level* orders the bids that accept, lowest first. `REFUSED` is the level of one that does not.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import combinations, permutations
from math import inf

from tam_pipeline.tables.cells import BadCell
from tam_pipeline.tables.reading import Choice
from tam_pipeline.tables.values.ids import folded
from tam_pipeline.tables.values.lists import pieces
from tam_pipeline.tables.values.numbers import readings
from tam_pipeline.tables.values.places import place_of
from tam_pipeline.text import quote_some

REFUSED = inf
BLANK = "blank"  # what --accept calls a pair with no bid

Levels = dict[str, float]  # by a cell's text; one that is no bid is left out

_TICKS = "✓|✔|✔️|☑|✅|√"
_YES = (
    f"yes|y|x|ok|true|1|{_TICKS}|ja|oui|sí|si|sì|sim|igen|tak|да|はい"
    "|wahr|vrai|verdadero|verdadeiro|vero"
)
_NO = "✗|✘|❌|no|n|false|0|nein|non|nee|não|nem|nie|нет|いいえ|falsch|faux|falso"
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
        REFUSED: f"{_NO}|conflict|conflicted|conflict of interest|coi|unavailable"
        "|not available|not willing|unwilling|not interested|busy|decline|declined|cannot"
        "|refused|refuse|reject|veto|avoid"
        "|rejected|withdrawn|denied|blocked|excluded|forbidden|ineligible|can't|cannot attend"
        "|konflikt|befangen|conflit|conflicto|conflito",
    }.items()
    for word in alike.split("|")
}
_NO_BID = re.compile(r"not entered|no (bid|response|answer)|n/?a|none|[-\u2013\u2014]+")
_NUMBERED = re.compile(r"^\d+ ?[-:] ?(?=[a-z])")  # as in "3 - Willing"


def is_bid(text: str) -> bool:
    return _word_level(text) is not None or is_no_bid(text) or place_of(text) is not None


def is_worded_bid(text: str) -> bool:
    return is_bid(text) and not readings(text)


def is_mark(text: str) -> bool:
    return is_bid(text) or bool(readings(text))


def is_no_bid(text: str) -> bool:
    return not text or bool(_NO_BID.fullmatch(_plain(text)))


def accepts(text: str) -> bool:
    return _word_level(text) not in (None, REFUSED)


def refuses(text: str) -> bool:
    return _word_level(text) == REFUSED


def truth_of(text: str) -> bool | None:
    """Reads a bare yes or no, which may answer any question, as `busy` cannot."""
    word = folded(text)
    if word in _NO_WORDS or number_in(text) == 0:
        return False
    return word in _YES_WORDS or None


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


def word_levels(texts: Collection[str], *, ranked: bool) -> Levels:
    """Reads the usual words. Any other is asked about, and so are numbers but 0 and 1."""
    stated = _stated(texts)
    levels = {text: level for text in stated if (level := _word_level(text)) is not None}
    unknown = [text for text in stated if text not in levels]
    if unknown and all(number_in(text) is not None for text in unknown):
        raise unclear_numbers(stated)
    accepting = sorted((text for text in levels if levels[text] != REFUSED), key=levels.__getitem__)
    crosses = [text for text in accepting if _plain(text) == "x"]
    if crosses and any(levels[text] <= 2 for text in accepting if text not in crosses):
        unknown += crosses  # beside a tick or a yes, a cross may mean no
    if not unknown:
        return levels
    sure = [text for text in accepting if text not in unknown]
    subsets: list[Sequence[str]] = [unknown, *([each] for each in unknown[:8]), []]
    if len(unknown) <= 4:
        pick = permutations if ranked and len(unknown) <= 3 else combinations
        subsets = [each for size in range(len(unknown), -1, -1) for each in pick(unknown, size)]
    choices = [accepting_only([*sure, *each]) for each in subsets if sure or each]
    if "" in texts and not sure:
        choices.append(accepting_only([BLANK], "None, so the empty cells accept"))
    raise BadCell(
        f"it is not clear whether these accept: {quote_some(unknown, 8)}. Which bids do?", *choices
    )


def accepting_only(texts: Sequence[str], label: str = "") -> Choice:
    lists = texts if any(len(pieces(text)) > 1 for text in texts) else [",".join(texts)]
    return Choice(label or quote_some(texts, 8), {"accept": list(map(folded, lists))})


def unclear_numbers(texts: Collection[str]) -> BadCell:
    numbers = sorted({number for text in texts if (number := number_in(text)) is not None})
    positive = [number for number in numbers if number > 0] or numbers
    low, middle, high = (f"{positive[at]:.15g}" for at in (0, len(positive) // 2, -1))
    readings = {
        f"Scores, of which {high} is the best": (f"{high}..{low}", True),
        f"Ranks, of which {low} is the best": (f"{low}..{high}", True),
        f"All from {low} accept alike": (f"{high}..{low}", False),
    }
    if middle != low:
        readings[f"Scores, of which {middle} is enough"] = f"{high}..{middle}", True
    if numbers[0] <= 0:
        readings["Scores, and 0 or no bid accepts too"] = f"{high}..0,{BLANK}", True
    if numbers[0] == 0:
        readings["Ranks, of which 0 is the best"] = f"0..{high}", True
    words = sorted(folded(text) for text in texts if accepts(text) and number_in(text) is None)
    return BadCell(
        f"the numbers from {numbers[0]:g} to {high} may be scores or ranks. Which are they?",
        *(
            Choice(
                label,
                {"accept": [",".join((*words, accept))], **({"ranked": True} if ranked else {})},
            )
            for label, (accept, ranked) in readings.items()
        ),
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


def _stated(texts: Collection[str]) -> list[str]:
    return sorted(text for text in texts if not is_no_bid(text))


def _plain(text: str) -> str:
    return _NUMBERED.sub("", folded(text))


def _word_level(text: str) -> float | None:
    number = number_in(text)
    return _WORDS.get(_plain(text) if number is None else f"{number:g}")
