"""Grids: a column for each worker and a row for each task, or the other way round."""

import re
from collections import Counter
from itertools import filterfalse
from typing import Literal, NamedTuple

from tam_pipeline.tables.cells import column_letters, shown
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.reading import Choice
from tam_pipeline.tables.schema import GRID, IGNORE, misspelt
from tam_pipeline.tables.values.bids import (
    REFUSED,
    given_levels,
    is_bid,
    is_mark,
    is_no_bid,
    truth_of,
)
from tam_pipeline.tables.values.ids import KnownIds, folded
from tam_pipeline.tables.values.lists import pieces
from tam_pipeline.tables.values.numbers import looks_numeric
from tam_pipeline.tables.values.vocabulary import CALENDAR, IDENTIFYING, LABELLING, SUMMARY
from tam_pipeline.text import quote, quote_some

Side = Literal["task", "worker"]
Known = dict[Side, KnownIds | None]  # None where no table lists that side
# The sets of columns that may be a grid, likeliest first, and whether only the first can be meant.
Candidates = tuple[list[list[int]], bool]

OTHER: dict[Side, Side] = {"task": "worker", "worker": "task"}
_AFTER_QUESTION = re.compile(r"(?<= - )|(?<=[?:.])")
_FEW_WORDS = 8  # the most distinct marks that a scale has


class Grid(NamedTuple):
    """The columns of a table that each stand for one task or worker."""

    ids: dict[int, str]  # by column
    side: Side  # whose ids they are
    question: str  # what the headings say besides the ids, if anything


def grid_choices(table: Table, grids: list[list[int]]) -> list[Choice]:
    every = sorted({index for grid in grids for index in grid})
    return [
        table.choice(GRID, g, f"A grid of {table.headings(g)}", ignoring=every) for g in grids[:8]
    ]


def split_heading(heading: str) -> tuple[str, str]:
    """Returns the question and the label of `Which days? [Monday]`. Others have no question."""
    if heading.endswith("]") and "[" in heading:
        question, _, label = heading[:-1].rpartition(" [" if " [" in heading else "[")
        return question.strip() or "?", label.strip()
    return "", heading


def labels(table: Table, index: int) -> dict[str, str]:
    """Returns each part of a heading that may be an id, with the question that is left."""
    found: dict[str, str] = {}
    for wording in table.wordings(index):
        question, label = split_heading(wording)
        found.setdefault(wording, "")
        found.setdefault(label, question)
        found.setdefault(f"{question} {label}".strip(), "")
        for gap in _AFTER_QUESTION.finditer(wording, max(1, len(wording) - 300)):
            found.setdefault(wording[gap.end() :].strip(), wording[: gap.end()].rstrip(" -"))
    return found


def columns_of_ids(table: Table, indexes: list[int], known: KnownIds) -> dict[int, tuple[str, str]]:
    """Returns the question and the id of each column whose heading names a known id."""
    found = {}
    for index in indexes:
        for label, question in labels(table, index).items():
            if (name := known.alike(label)) is not None:
                found[index] = question, name
                break
    return found


def grid_candidates(table: Table, indexes: list[int], known: KnownIds | None) -> Candidates:
    """Looks for headings that are ids, or where no table lists the ids, for columns of marks."""
    found = {index: split_heading(table.heading(index)) for index in indexes}
    found = found if known is None else columns_of_ids(table, indexes, known)
    by_question: dict[str, list[int]] = {}
    for index, (question, _) in found.items():
        by_question.setdefault(question, []).append(index)
    if known is not None:
        repeats = len({name for _, name in found.values()}) < len(found)
        grids = list(by_question.values()) if repeats else [list(found)] * bool(found)
        if not repeats and 1 < len(by_question) < len(found):  # one of them may forbid
            grids += by_question.values()
        return grids, len(grids) == 1
    plain = by_question.pop("", [])
    if not (table.fields.keys() & {"id", *OTHER} or table.saying(plain[1:], IDENTIFYING)):
        plain = [index for index in plain if index != table.first]  # it holds the rows' ids
    sets, proven = _plain_grid(table, plain)
    if not (grids := [each for each in by_question.values() if each[1:]]):
        return sets, proven
    grids += [sorted(at for grid in grids for at in grid)] * (len(grids) > 1) + sets * proven
    return grids, len(grids) == 1


def _plain_grid(table: Table, indexes: list[int]) -> Candidates:
    """Columns of marks are the grid if none is unlike the rest, and no other could belong."""
    indexes = [
        at for at in indexes if not (table.is_headed(at, SUMMARY) or at in table.header.recorded)
    ]
    texts = {index: _texts_above_tally(table, index) for index in indexes}
    given = {folded(word) for each in table.options.accept for word in (each, *pieces(each))}
    worded = {at for at in indexes if _holds_words(texts[at], {*given, folded(table.heading(at))})}
    indexes = [at for at in indexes if at in worded or not _is_about_the_row(table, at)]
    numeric = {at for at in indexes if texts[at] and all(map(is_mark, texts[at]))}
    marks = worded if len(worded) > 1 else worded | numeric
    questions = {at for at in indexes if table.heading(at).endswith("?")}
    are_scores = not worded and any(texts[at] - {"0", "1"} for at in marks)
    alike = set() if are_scores else _alike_headings(table, marks, indexes)
    if len(marks - questions) > 1:  # `Do you drive?` is no option
        marks = marks - (questions - alike)
    if not marks:
        return [], False
    first, last = min(marks), max(marks)
    others = (alike or {at for at in indexes if at > first} - questions) - marks
    empty = {at for at in others if not texts[at]}  # options that nobody marked
    shared = Counter(text for at in marks for text in texts[at])

    def is_apart(index: int) -> bool:
        telling = len(texts[index]) > 1 or len(table.rows) > 2 or worded == {index}
        accepted = set(given_levels(texts[index], table.options.accept).values()) - {REFUSED}
        is_alone = not accepted and all(shared[text] == 1 for text in texts[index])
        return len(marks) > 2 and telling and is_alone

    core = marks & alike if alike else set(filterfalse(is_apart, marks))
    wider = {at for at in others if len(texts[at]) <= _FEW_WORDS}
    if worded and None in map(truth_of, shared):
        # A scale of words may have a further one, which fills a column under any heading.
        beside = {at for at in indexes if first - (not alike) <= at <= last + 1} - questions
        wider |= {at for at in beside - marks if 0 < len(texts[at]) <= 2}
    sets = [core, marks, marks | wider]
    # Under unrelated headings, a yes or a no may as well be a fact about the row.
    if not alike and "x" not in map(folded, shared) and None not in map(truth_of, shared):
        sets += [marks - {last}, marks - {first}] if core == marks and wider <= empty else []
    distinct = dict.fromkeys(tuple(sorted(each | empty)) for each in sets)
    found = [list(each) for each in distinct if each[1:]]
    return found, len(distinct) == len(found) == 1 and not marks <= questions


def _texts_above_tally(table: Table, index: int) -> set[str]:
    """The last row may count the marks above it."""
    column = table.columns[index]
    last = column.get(table.rows[-1]) if len(table.rows) > 1 else None
    may_count = last is not None and shown(last)[:1].isdigit() and shown(last) != "1"
    above = set(map(shown, set(column.cells[:-1])))
    return above if may_count and not any(map(looks_numeric, above)) else table.texts(index)


def _holds_words(texts: set[str], also: set[str]) -> bool:
    stated = (text for text in texts if not is_no_bid(text) and not looks_numeric(text))
    return len(texts) <= 3 * _FEW_WORDS and any(is_bid(t) or folded(t) in also for t in stated)


def _is_about_the_row(table: Table, index: int) -> bool:
    about = table.says(index, IDENTIFYING) or table.is_headed(index, LABELLING)
    return table.is_aside(index) or (about and not re.search("[0-9]", table.heading(index)))


def _alike_headings(table: Table, marks: set[int], indexes: list[int]) -> set[int]:
    """Returns the columns headed as most of the marks are: by a day or time, or by one word."""

    def kind(index: int) -> str:
        return "" if CALENDAR.search(table.words(index)) else table.words(index).partition(" ")[0]

    for usual, count in Counter(map(kind, sorted(marks))).most_common(1):
        if count > 1 and 2 * count >= len(marks):
            return {index for index in indexes if kind(index) == usual}
    return set()


def bound_grid(table: Table, side: Side, known: KnownIds | None, *, strict: bool) -> Grid:
    """Returns the grid that the table's bound columns make, if none of its columns is left over."""
    indexes = table.fields[GRID]
    found = {index: split_heading(table.heading(index)) for index in indexes}
    if known is not None:
        found = columns_of_ids(table, indexes, known)
        _ask_about_unknown(table, side, known, found, strict=strict)
    elif len({label for _, label in found.values()}) < len(found):  # as with `Monday [am]`
        found = {at: ("", " ".join(parts).strip()) for at, parts in found.items()}
    for index in table.columns.keys() - {*table.field_at, *table.header.wordings}:
        if min(indexes) < index < max(indexes) and table.columns[index]:
            text = "this column of the grid has no heading. Give it one, or leave it out."
            raise table.ask_to_ignore([index], text)
    first: dict[str, int] = {}
    for index, (_, name) in found.items():
        if (other := first.setdefault(name, index)) != index:
            choices = (table.choice(IGNORE, [at], column_letters(at)) for at in (index, other))
            raise table.ask([index], f"{quote(name)} has two columns. Which is left out?", choices)
    question = " ".join(dict.fromkeys(question for question, _ in found.values()))
    return Grid({index: name for index, (_, name) in found.items()}, side, question.strip())


def _ask_about_unknown(
    table: Table, side: Side, known: KnownIds, found: dict[int, tuple[str, str]], *, strict: bool
) -> None:
    """A column of the same question, or of marks while some id has none, may belong to the grid."""
    questions = {question for question, _ in found.values()} - {""}
    absent = sorted(set(known) - {name for _, name in found.values()})
    unknown = [index for index in table.fields[GRID] if index not in found]
    marks = {text for index in found for text in table.texts(index)}
    starts = tuple(folded(name) for name in absent if name[2:])  # as `Wed` starts `Wednesday`
    for index in table.unread() if GRID not in table.named else ():
        texts = table.texts(index)
        if questions:
            unknown += [index] * (not questions.isdisjoint(labels(table, index).values()))
        elif absent and not (table.is_headed(index, SUMMARY) or _is_about_the_row(table, index)):
            is_marked = texts & marks or all(map(is_bid, texts))
            heading = folded(table.heading(index))
            is_near = heading.startswith(starts) or misspelt(heading, starts)
            unknown += [index] * bool(texts and (is_marked or is_near))
    if unknown and (strict or side == "task"):
        lacking = f", and no column is headed {quote_some(absent, 3)}" if absent else ""
        raise table.ask_to_ignore(
            unknown,
            f"{table.headings(unknown)} may belong to the grid, but no {side} has that id"
            f"{lacking}. Correct the heading, add the {side}, or leave it out.",
        )
