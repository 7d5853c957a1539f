"""Choice columns, such as `First choice`, `2nd choice`, `Preference 3` and `pref4`."""

import re

from tam_pipeline.errors import InvalidInput
from tam_pipeline.readers.tables.bids import ORDINAL, is_bid, place_of
from tam_pipeline.readers.tables.ids import KnownIds
from tam_pipeline.readers.tables.inference.grid import split_heading
from tam_pipeline.readers.tables.lists import names_any
from tam_pipeline.readers.tables.numbers import looks_numeric
from tam_pipeline.readers.tables.table import Table
from tam_pipeline.readers.tables.vocabulary import EXPLANATION, FORBIDDING, words
from tam_pipeline.text import quote

_CHOICE = (
    "choice|preference|pref|pick|option|priority|wish|rank"
    "|wahl|wunsch|choix|voeu|vœu|opci[oó]n|opção|keuze|scelta"
)
_NUMBER = "[1-9][0-9]?"
_HEADING = re.compile(
    rf"\b({ORDINAL})(?: \w+){{0,2}}? ?(?:{_CHOICE})\b"
    rf"|\b(?:{_CHOICE})(?: #| no| nr| number)? ({_NUMBER}|{ORDINAL})\b"
    rf"|(?:^|# )({_NUMBER}) (?:{_CHOICE})\b"
)
_GERMAN = {"erst": "first ", "zweit": "second ", "dritt": "third ", "viert": "fourth "}


def place_in(table: Table, index: int) -> int | None:
    """Returns the place in a ranking that a column's heading names."""
    for wording in table.wordings(index):
        question, label = split_heading(wording)
        text = re.sub(r"^(erst|zweit|dritt|viert)(?:er? )?", lambda m: _GERMAN[m[1]], words(label))
        if FORBIDDING.search(words(wording)):
            return None
        if question and re.fullmatch(f"{ORDINAL}|{_NUMBER}", text):
            return place_of(text)
        if match := _HEADING.search(text):
            return place_of(match[1] or match[2] or match[3])
        if question:  # the label is a worker's
            return None
    return None


def choice_columns(table: Table, workers: KnownIds | None) -> dict[int, int]:
    """Returns the place of each choice column, in the order of the places."""
    by_place: dict[int, list[int]] = {}
    for index in table.unbound():
        if (place := place_in(table, index)) and _may_hold_workers(table, index, workers):
            by_place.setdefault(place, []).append(index)
    for place, indexes in by_place.items():
        if workers is not None:
            indexes[:] = [i for i in indexes if names_any(table.texts(i), workers)] or indexes
        if len(indexes) > 1:
            first, second = (quote(table.heading(index)) for index in indexes[:2])
            if workers is not None and not names_any(table.texts(indexes[0]), workers):
                del indexes[1:]
                continue
            raise InvalidInput(
                f"{table.name}: both {first} and {second} look like choice {place}: name the "
                f"choice columns in order, starting as {table.flag('ranking', indexes[0])} does "
                f"({table.flag('ranking')} reads none)"
            )
    return {by_place[place][0]: place for place in sorted(by_place)}


def _may_hold_workers(table: Table, index: int, workers: KnownIds | None) -> bool:
    texts = table.texts(index)
    if workers is not None and names_any(texts, workers):
        return True
    marks = texts and all(is_bid(text) and not looks_numeric(text) for text in texts)
    return not marks and not EXPLANATION.search(words(" ".join(table.wordings(index))))
