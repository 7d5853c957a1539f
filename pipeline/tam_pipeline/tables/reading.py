"""How some tables were read and what is still to be settled, as plain data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables.options import as_flags


@dataclass(frozen=True, slots=True)
class Choice:
    """One answer to a question. `options` are the fields of `TableOptions` that give it."""

    label: str
    options: dict[str, Any]

    @property
    def flags(self) -> str:
        return as_flags(self.options)


@dataclass(frozen=True, slots=True)
class Question:
    """Something that could change who gets what, and that the files leave open."""

    place: str
    text: str
    choices: list[Choice]  # the likeliest first

    def __str__(self) -> str:
        choices = " | ".join(f"{choice.label}: {choice.flags}" for choice in self.choices)
        return f"{self.place}: {self.text} {choices}"


class Unanswered(InvalidInput):
    """A refusal that options can settle. Its problems are the questions, with their flags."""

    questions: Sequence[Question] = ()

    @classmethod
    def of(cls, questions: Sequence[Question]) -> "Unanswered":
        error = cls(*map(str, questions))
        error.questions = questions
        return error


def ask(place: str, text: str, choices: Iterable[Choice]) -> Unanswered:
    return Unanswered.of([Question(place, text, list(choices))])


@dataclass(frozen=True, slots=True)
class ColumnReading:
    """What one column was read as."""

    letters: str
    heading: str
    field: str | None  # None while a question about it is open
    description: str
    reference: str  # how `TableOptions.column` names it


@dataclass(frozen=True, slots=True)
class SampleRow:
    """A row's cells as text, one for each column."""

    number: int
    cells: list[str]


@dataclass(frozen=True, slots=True)
class TableReading:
    """Where a table was found, and what its columns were read as."""

    table: str
    file: str
    sheet: str | None
    header_row: int  # 0 if it has none
    row_count: int
    columns: list[ColumnReading]
    rows: list[SampleRow]  # the first of the data
    above: list[SampleRow]  # those above the header
    meanings: dict[str, str]  # each field that a column may be, in words


@dataclass(frozen=True, slots=True)
class Reading:
    """All that reading found. It has a round only if it has no question and no problem."""

    tables: list[TableReading]
    sheets: dict[str, list[str]]  # each workbook's titles
    questions: list[Question]
    problems: list[str]
    warnings: list[str]
    round: dict[str, Any] | None
