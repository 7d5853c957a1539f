"""Choice columns, such as `First choice`, `2nd choice`, `Preference 3` and `pref4`."""

import re

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables.bids import is_bid
from tam_pipeline.tables.ids import KnownIds
from tam_pipeline.tables.inference.grid import split_heading
from tam_pipeline.tables.lists import names_any
from tam_pipeline.tables.numbers import looks_numeric
from tam_pipeline.tables.places import place_of, place_within
from tam_pipeline.tables.table import Table
from tam_pipeline.tables.vocabulary import EXPLANATION, FORBIDDING, words
from tam_pipeline.text import quote

# As in `Second choice (if the first is not free)`.
_CONDITION = re.compile(r"\b(?:if|in case|falls|wenn)\b[^,)?]*", re.IGNORECASE)


def place_in(table: Table, index: int) -> int | None:
    """Returns the place in a ranking that a column's heading names."""
    for wording in table.wordings(index):
        question, label = split_heading(wording)
        if FORBIDDING.search(words(_CONDITION.sub("", wording))):
            return None
        if question:  # a label that is no place is a worker's
            numbered = re.fullmatch("#?([1-9][0-9]?)[.]?", label)
            return int(numbered[1]) if numbered else place_of(label) or place_within(label)
        bare = label[:1].isdigit() and place_of(label)  # `1st`, whereas `first` may be a name
        if place := bare or place_within(_CONDITION.sub("", label)):
            return place
    return None


def choice_columns(table: Table, workers: KnownIds | None) -> dict[int, int]:
    """Returns the place of each choice column, in the order of the places."""
    by_place: dict[int, list[int]] = {}
    for index in table.unbound():
        if (place := place_in(table, index)) and _may_hold_workers(table, index, workers):
            by_place.setdefault(place, []).append(index)
    places = {}
    for place, indexes in sorted(by_place.items()):
        if workers is not None:
            indexes[:] = [i for i in indexes if names_any(table.texts(i), workers)] or indexes[:1]
        if len(indexes) > 1:
            first, second = (quote(table.heading(index)) for index in indexes[:2])
            raise InvalidInput(
                f"{table.name}: both {first} and {second} look like choice {place}: name the "
                f"choice columns in order, starting as {table.flag('ranking', indexes[0])} does "
                f"({table.flag('ranking')} reads none)"
            )
        places[indexes[0]] = place
    return places


def _may_hold_workers(table: Table, index: int, workers: KnownIds | None) -> bool:
    texts = table.texts(index)
    if workers is not None and names_any(texts, workers):
        return True
    marks = texts and all(is_bid(text) and not looks_numeric(text) for text in texts)
    return not marks and not EXPLANATION.search(table.words(index))
