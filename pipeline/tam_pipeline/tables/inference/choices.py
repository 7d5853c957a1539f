"""Choice columns, such as `First choice`, `2nd choice`, `Preference 3` and `pref4`."""

import re

from tam_pipeline.tables.inference.grid import split_heading
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.values.bids import is_worded_bid
from tam_pipeline.tables.values.ids import KnownIds
from tam_pipeline.tables.values.places import place_of, place_within
from tam_pipeline.tables.values.vocabulary import FORBIDDING, REMARK, words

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


def choice_columns(table: Table, workers: KnownIds | None) -> list[int]:
    """Returns the choice columns in the order of their places."""
    by_place: dict[int, list[int]] = {}
    for index in table.unbound():
        if (place := place_in(table, index)) and _may_hold_workers(table, index, workers):
            by_place.setdefault(place, []).append(index)
    places = [
        [index for index in indexes if _names_any(table, index, workers)] or indexes
        for _, indexes in sorted(by_place.items())
    ]
    if (most := max(map(len, places), default=0)) > 1:
        every = sorted(index for indexes in places for index in indexes)
        sets = [[each[at] for each in places if at < len(each)] for at in range(min(most, 8))]
        text = "several columns look like the same choice. Which are the choices, best first?"
        choices = (
            table.choice("ranking", s, table.headings(s), ignoring=every) for s in (*sets, every)
        )
        raise table.ask(every, text, choices)
    return [indexes[0] for indexes in places]


def _names_any(table: Table, index: int, workers: KnownIds | None) -> bool:
    return workers is not None and any(map(workers.named_in, table.texts(index)))


def _may_hold_workers(table: Table, index: int, workers: KnownIds | None) -> bool:
    texts = table.texts(index)
    marks = texts and all(map(is_worded_bid, texts))
    if marks or table.says(index, REMARK):
        return not table.is_aside(index) and _names_any(table, index, workers)
    return True
