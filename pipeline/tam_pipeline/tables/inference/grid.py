"""Grids: a column for each worker and a row for each task, or the other way round."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Literal

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables.bids import is_bid, is_no_bid
from tam_pipeline.tables.cells import shown
from tam_pipeline.tables.ids import KnownIds, folded
from tam_pipeline.tables.numbers import looks_numeric
from tam_pipeline.tables.schema import misspelt
from tam_pipeline.tables.table import Table
from tam_pipeline.tables.vocabulary import SUMMARY, names_an_id, words
from tam_pipeline.text import quote

Side = Literal["task", "worker"]


@dataclass(frozen=True, slots=True)
class Grid:
    """The columns of a table that each stand for one task or worker."""

    ids: dict[int, str]  # by column
    side: Side  # whose ids they are
    question: str  # what the headings say besides the ids, if anything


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
        if parts := re.fullmatch(r"(.+)(?: - |[?:]\.? ?|\.)(.+)", wording[-500:], re.DOTALL):
            found.setdefault(parts[2], parts[1])
    return found


def grid_of_ids(table: Table, indexes: list[int], side: Side, known: KnownIds) -> Grid | None:
    """Returns the columns whose headings name known ids, if there are any."""
    ids: dict[int, str] = {}
    questions: dict[str, None] = {}
    for index in indexes:
        for label, question in labels(table, index).items():
            if (name := known.alike(label)) is not None:
                ids[index], questions[question] = name, None
                break
    return Grid(ids, side, " ".join(questions)) if ids else None


def grid_of_marks(table: Table, indexes: list[int], side: Side) -> Grid | None:
    """Returns the columns that make a grid by their look, where no table lists the ids."""
    asked = {index: parts for index in indexes if (parts := _asked(table, index))[0]}
    if not asked:
        if len(found := _marked_columns(table, indexes)) < 2:
            return None
        asked = {index: ("", table.heading(index)) for index in found}
    questions = {question: None for question, _ in asked.values()}
    if len(questions) > 1:
        raise _several_questions(table, list(questions))
    return Grid({index: label for index, (_, label) in asked.items()}, side, *questions)


def _marked_columns(table: Table, indexes: list[int]) -> list[int]:
    """Returns the columns that hold mostly bids in words, or failing those, mostly numbers."""
    footer = table.rows[-1:] if len(table.rows) > 1 else []  # it may count the marks above it
    marks, scores, in_words = [], [], False
    for index in filter(lambda each: _may_be_label(table.heading(each)), indexes):
        counts = Counter(map(shown, table.columns[index].without(footer).cells))
        bids = [text for text in counts if is_bid(text) or text == table.heading(index)]
        numbers = [text for text in counts if looks_numeric(text)]
        if 2 * sum(counts[text] for text in bids) >= counts.total():
            marks.append(index)
            in_words |= any(text not in numbers and not is_no_bid(text) for text in bids)
        if 2 * sum(counts[text] for text in {*bids, *numbers}) >= counts.total():
            scores.append(index)
    found = marks if in_words and len(marks) > 1 else scores
    return found if any(table.columns[index] for index in found) else []


def _asked(table: Table, index: int) -> tuple[str, str]:
    """Returns a column's question, if any wording of it has one, and its label."""
    parts = map(split_heading, table.wordings(index))
    return next((each for each in parts if each[0]), ("", table.heading(index)))


def _may_be_label(heading: str) -> bool:
    text = words(heading)
    return not (heading.endswith("?") or SUMMARY.fullmatch(text) or names_an_id(heading))


def _several_questions(table: Table, questions: list[str]) -> InvalidInput:
    field = "preferences" if table.schema.name == "tasks" else "bid"
    flags = " or ".join(table.flag_for(field, " ".join(each.split())) for each in questions[:6])
    return InvalidInput(f"{table.name}: several questions make a grid: pick one with {flags}")


def check_grid(table: Table, grid: Grid, known: KnownIds | None, *, strict: bool) -> None:
    """Refuses an id with two columns, and a column of the grid that names no known id."""
    first: dict[str, int] = {}
    for index, name in grid.ids.items():
        if (other := first.setdefault(name, index)) == index:
            continue
        both = [question for i in (other, index) if (question := _asked(table, i)[0])]
        if len(set(both)) > 1:
            raise _several_questions(table, both)
        message = f"there are two columns for {quote(name)}: keep one"
        table.notes.problem(table.header_place(index), message)
    if known is None:
        return
    questions = {_asked(table, index)[0] for index in grid.ids} - {""}
    absent = {folded(name): name for name in known if name not in first}
    for index in table.unbound():
        question, label = _asked(table, index)
        texts = table.texts(index)
        is_marked = texts and all(is_bid(text) or looks_numeric(text) for text in texts)
        if not (question in questions if questions else is_marked):
            continue
        near = misspelt(folded(label), absent)
        message = f"{quote(label)} is not among the {grid.side}s"
        if strict and (near or question in questions):
            advice = (
                f"did you mean {quote(absent[near])}?"
                if near
                else "add it, or give --unknown-workers ignore."
            )
            table.refuse_column(index, f"{message}: {advice}")
        elif not SUMMARY.fullmatch(words(label)) and (questions or all(map(is_bid, texts))):
            table.notes.warn(table.header_place(index), f"{message}, so its marks are not read")
