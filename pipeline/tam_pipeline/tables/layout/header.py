"""Finds a sheet's header, which may have titles above it and span several rows."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, takewhile

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables.cells import Row, Sheet, column_letters, shown
from tam_pipeline.tables.schema import HEADER_WITHIN, Named, Schema, plain_name
from tam_pipeline.tables.values.bids import is_bid, is_mark
from tam_pipeline.tables.values.vocabulary import IDENTIFYING, RECORDED, ROLES, words

LETTERS = re.compile(r"[A-Z]{1,3}(:[A-Z]{1,3})?(,[A-Z]{1,3}(:[A-Z]{1,3})?)*")  # as in B:D,F
_UNDERLINE = re.compile(r":?-{2,}:?")  # below the header, from Markdown or a database's shell
_NO_SUBHEADING = ("Response", "Open-Ended Response")  # SurveyMonkey's, under a plain question


@dataclass(slots=True)
class Header:
    """The rows that name a sheet's columns."""

    row: Row  # the first of them
    last: int  # the number of the last
    above: Sequence[Row]
    # By column: its heading, and then any other wording of it that the further rows give.
    wordings: dict[int, list[str]]
    rivals: list[Row] = field(default_factory=list)  # lower rows that may be the header instead
    recorded: Container[int] = ()  # the columns that a survey fills by itself


def find_header(
    sheet: Sheet, schema: Schema, named: Named, number: int | None, *, one_row: bool
) -> Header:
    """The header is row `number`, or the row with known or named headings, or the first."""
    top = sheet.top(HEADER_WITHIN + (number or 0))
    if not top:
        raise InvalidInput(f"{sheet.name}: the table of {schema.name} is empty")
    if number == 0:
        return Header(Row(0, {}), 0, (), {at: [column_letters(at)] for at in sorted(sheet.columns)})
    if number is not None:
        if number not in sheet.rows[: len(top)]:
            raise InvalidInput(f"{sheet.name}: row {number} is empty, so it is not the header")
        return _header_at(top, sheet.rows.index(number), schema, one_row=one_row)
    scores = [schema.header_score(_texts(row)) for row in top]
    at = scores.index(max(scores)) if any(scores) else _first_after_titles(top, schema)
    header = _header_at(top, at, schema, one_row=one_row)
    given = {plain_name(text) for _, text in named if text and not LETTERS.fullmatch(text)}
    found = {plain_name(text) for wordings in header.wordings.values() for text in wordings}
    if any(scores) or given & found:
        return header
    for other, row in enumerate(top):
        if given & set(map(plain_name, _texts(row))):
            return _header_at(top, other, schema, one_row=one_row)
    if header.last == header.row.number and not _is_telling(header.row, schema):
        lower = [row for row in top[at + 1 : at + 6] if len(set(_texts(row))) == len(row.cells) > 1]
        telling = [row for row in lower if _is_telling(row, schema)]
        likely = [row for row in lower if _is_rival(row, top[top.index(row) + 1 :], top[at])]
        header.rivals = (telling or likely)[::-1]
    return header


def _texts(row: Row) -> list[str]:
    return list(map(shown, row.cells.values()))


def _is_telling(row: Row, schema: Schema) -> bool:
    """Returns whether some cell is a usual heading, which titles and data seldom are."""
    for text in _texts(row):
        plain = words(text)
        short = len(plain.split()) <= 3 and not re.search("[0-9@]", text)
        by_role = any(role.fullmatch(plain) for role in ROLES.values())
        usual = short and (IDENTIFYING.search(plain) or RECORDED.fullmatch(plain))
        if schema.knows(plain_name(text)) or by_role or (usual and not is_bid(text)):
            return True
    return False


def _is_rival(row: Row, below: Sequence[Row], header: Row) -> bool:
    """Distinct words may be the header if they fill its gaps, or stand above marks or numbers."""
    fills_gap = any(index > min(header.cells) for index in row.cells.keys() - header.cells.keys())
    columns = ([shown(each.cells[at]) for each in below if at in each.cells] for at in row.cells)
    marks = sum(sum(map(is_mark, texts)) for texts in columns if all(map(is_mark, texts[:-1])))
    return (fills_gap or marks > 1) and not any(map(is_mark, _texts(row)))


def _first_after_titles(top: list[Row], schema: Schema) -> int:
    widest = max(len(row.cells) for row in top)
    for at, (row, below) in enumerate(pairwise(top)):
        if len(row.cells) == 1 < widest:
            text = shown(*row.cells.values())
            is_heading = IDENTIFYING.search(words(text)) and len(text.split()) <= 2
            is_title = not is_heading or _is_telling(below, schema)
        else:
            known = [any(schema.knows(plain_name(t)) for t in _texts(r)) for r in (row, below)]
            narrow = len(row.cells) < max(len(below.cells), widest / 2)
            set_apart = below.number > row.number + 1 and narrow
            is_title = not known[0] and (set_apart or (known[1] and 0 in below.cells))
        if not is_title:
            return at
    return len(top) - 1


def _header_at(top: list[Row], at: int, schema: Schema, *, one_row: bool) -> Header:
    row, below = top[at], top[at + 1 :]
    header = Header(row, row.number, top[:at], {i: [shown(cell)] for i, cell in row.cells.items()})
    if below and all(map(_UNDERLINE.fullmatch, _texts(below[0]))):
        further = below[:1]
    else:
        further = _question_rows(header, below, one_row=one_row)
        if not (further or one_row or schema.header_score(_texts(row))):
            further = _subheading_rows(header, below)
    header.last = max(each.number for each in (row, *further))
    # A heading such as `Notes` may stand higher than the others.
    for upper in reversed(top[:at]):
        for index, cell in upper.cells.items():
            if index > max(row.cells) and any(index in each.cells for each in below):
                header.wordings.setdefault(index, [shown(cell)])
    return header


def _question_rows(header: Header, below: list[Row], *, one_row: bool) -> list[Row]:
    """Qualtrics puts each question's text under its code, and then a row of ImportIds."""
    imports = [any('"ImportId"' in text for text in _texts(row)) for row in below[:2]]
    if any(imports):
        rows = below[: imports.index(True) + 1]
        answers = [index for index, cell in rows[-1].cells.items() if '"QID' in shown(cell)]
        header.recorded = set(range(max(answers, default=0))).difference(answers)
    else:
        rows = [row for row in below[:1] if not one_row and _respells(header.row, row)]
    by_code: dict[str, dict[int, str]] = {}  # Q2_1 and Q2_2 are one question
    for index, cell in rows[0].cells.items() if rows and not imports[0] else ():
        code = shown(header.row.cells.get(index, "")).rsplit("_", 1)[0]
        by_code.setdefault(code, {})[index] = shown(cell)
    for texts in by_code.values():
        parts = zip(*(text.split(" - ")[:-1] for text in texts.values()), strict=False)
        shared = takewhile(lambda each: len(each) > 1 and len(set(each)) == 1, parts)
        question = " - ".join(each[0] for each in shared)
        for index, text in texts.items():
            option = [f"{question} [{text.removeprefix(f'{question} - ')}]"] if question else []
            header.wordings[index] = [*option, text, *header.wordings.get(index, ())]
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
        texts = _texts(row)
        fills_gaps = not row.cells.keys() <= header.row.cells.keys()
        if first in header.row.cells:
            continues = not rows and (fills_gaps or any(each in _NO_SUBHEADING for each in texts))
        else:
            continues = not any(map(is_mark, texts))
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
