"""Finds a sheet's header, which may have titles above it and span several rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables.bids import is_bid
from tam_pipeline.tables.cells import Row, Sheet, shown
from tam_pipeline.tables.notes import Notes
from tam_pipeline.tables.numbers import looks_numeric
from tam_pipeline.tables.schema import HEADER_WITHIN, Named, Schema, plain_name
from tam_pipeline.tables.vocabulary import names_an_id, words

_UNDERLINE = re.compile(r":?-{2,}:?")  # below the header, from Markdown or a database's shell
_NO_SUBHEADING = ("Response", "Open-Ended Response")  # SurveyMonkey's, under a plain question


@dataclass(slots=True)
class Header:
    """The rows that name a sheet's columns."""

    row: Row  # the first of them
    last: int  # the number of the last
    above: Sequence[Row]
    # By column: its heading, and then any other wording of it that the further rows give.
    wordings: dict[int, list[str]] = field(default_factory=dict)


def find_header(
    sheet: Sheet, schema: Schema, named: Named, notes: Notes, *, one_row: bool
) -> Header:
    """The header is the row that names the required columns, or else the first after the titles."""
    top = sheet.top(HEADER_WITHIN)
    if not top:
        needed = " and ".join(map(repr, schema.required))
        raise InvalidInput(
            f"{sheet.name}: a table of {schema.name} needs a header with {needed}, but it is empty"
        )
    scores = [schema.header_score(map(shown, row.cells.values())) for row in top]
    at = scores.index(max(scores)) if any(scores) else _first_after_titles(top, schema, named)
    header = Header(top[at], top[at].number, top[:at])
    header.wordings = {index: [shown(cell)] for index, cell in top[at].cells.items()}
    below = top[at + 1 :]
    if below and all(_UNDERLINE.fullmatch(shown(cell)) for cell in below[0].cells.values()):
        header.last = below[0].number
        notes.warn(f"{sheet.name}, row {header.last}", "skipped, as it only underlines the header")
    elif not one_row:
        further = _question_rows(header, below)
        if not further and not any(scores):
            further = _subheading_rows(header, below)
        for row in further:
            header.last = row.number
            notes.warn(
                f"{sheet.name}, row {row.number}",
                "read as part of the header (--suspect-rows keep reads it as data)",
            )
    return header


def _first_after_titles(top: list[Row], schema: Schema, named: Named) -> int:
    given = {plain_name(heading) for headings in named.values() for heading in headings}
    widest = max(len(row.cells) for row in top)

    def is_telling(row: Row) -> bool:
        names = (plain_name(shown(cell)) for cell in row.cells.values())
        return any(name in given or schema.knows(name) for name in names)

    for at, (row, below) in enumerate(pairwise(top)):
        narrow = len(row.cells) < len(below.cells)
        if len(row.cells) == 1 < widest:
            text = shown(*row.cells.values())
            is_title = not (names_an_id(text) and len(text.split()) <= 2) or is_telling(below)
        else:
            set_apart = below.number > row.number + 1 and (narrow or len(row.cells) < widest / 2)
            no_wider = len(row.cells) <= len(below.cells)
            is_title = set_apart or (no_wider and is_telling(below) and 0 in below.cells)
        if not is_title or (is_telling(row) and len(row.cells) > 1):
            return at
    return len(top) - 1


def _question_rows(header: Header, below: list[Row]) -> list[Row]:
    """Qualtrics puts each question's text under its code, and then a row of ImportIds."""
    imports = [any('"ImportId"' in shown(c) for c in row.cells.values()) for row in below[:2]]
    if any(imports):
        rows = below[: imports.index(True) + 1]
    else:
        rows = [row for row in below[:1] if _respells(header.row, row)]
    if rows and not imports[0]:
        for index, cell in rows[0].cells.items():
            question, dash, option = shown(cell).rpartition(" - ")
            wordings = [f"{question} [{option}]", shown(cell)] if dash else [option]
            header.wordings.setdefault(index, []).extend(wordings)
    return rows


def _respells(header: Row, row: Row) -> bool:
    """Returns whether two cells only spell their headings otherwise, as `Start Date` does."""
    pairs = ((shown(header.cells.get(i, "")), shown(cell)) for i, cell in row.cells.items())
    return sum(a != b and " " in b and words(a) == words(b) for a, b in pairs) >= 2


def _subheading_rows(header: Header, below: list[Row]) -> list[Row]:
    """SurveyMonkey puts options under a question, and Doodle days and times under a month.

    Such a row leaves the first column empty, and a heading stands for the columns to its right.
    """
    first = min(min(row.cells) for row in (header.row, *below))
    rows: list[Row] = []
    for row in below[:2]:
        texts = list(map(shown, row.cells.values()))
        fills_gaps = not row.cells.keys() <= header.row.cells.keys()
        if first in header.row.cells:
            continues = not rows and (fills_gaps or any(each in _NO_SUBHEADING for each in texts))
        else:
            continues = not any(is_bid(each) or looks_numeric(each) for each in texts)
        if first in row.cells or not continues:
            break
        rows.append(row)
    spread = [""] * len(rows)
    for index in sorted({index for row in (header.row, *rows) for index in row.cells}):
        *upper, lowest = (shown(row.cells.get(index, "")) for row in (header.row, *rows))
        spread = [own or left for own, left in zip(upper, spread, strict=True)]
        if first not in header.row.cells:
            parts = list(filter(None, (*spread, lowest)))
            header.wordings[index] = [" ".join(parts[at:]) for at in range(len(parts))] or [""]
        elif rows and lowest and lowest not in _NO_SUBHEADING:
            header.wordings[index] = [f"{spread[0]} [{lowest}]", lowest]
    return rows
