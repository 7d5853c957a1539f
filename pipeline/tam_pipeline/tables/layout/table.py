"""A sheet with its header found: which column is which field, and the place of every cell."""

import re
from collections.abc import Callable, Container, Iterable, Sequence
from functools import cached_property
from itertools import groupby
from pathlib import PurePath
from typing import Any, TypeVar

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables.cells import (
    BadCell,
    Cell,
    Column,
    Sheet,
    Unreadable,
    column_letters,
    shown,
)
from tam_pipeline.tables.layout.header import LETTERS, find_header, header_choice
from tam_pipeline.tables.notes import Notes
from tam_pipeline.tables.options import TableOptions
from tam_pipeline.tables.reading import Choice, Unanswered, ask
from tam_pipeline.tables.schema import GRID, IGNORE, Named, Schema, named_header_rows, plain_name
from tam_pipeline.tables.values.ids import read_id
from tam_pipeline.tables.values.vocabulary import (
    ACCEPTING,
    FORBIDDING,
    FORBIDS,
    MOMENT,
    RECORDED,
    REMARK,
    words,
)
from tam_pipeline.text import nearest, quote, quote_some

_Value = TypeVar("_Value")
# Converts a whole column of text at once, or returns None if some cell needs a closer look.
Bulk = Callable[[list[str]], Sequence[Any] | None]

_SAMPLE = 100


class Table:
    """The rows below a header. Rows are known by their numbers, and columns by their indexes."""

    def __init__(
        self, sheet: Sheet, schema: Schema, named: Named, options: TableOptions, notes: Notes
    ) -> None:
        self.name, self.sheet, self.schema = sheet.name, sheet, schema
        self.options, self.notes = options, notes
        self.named = {field for field, _ in named}  # the fields that --column speaks of
        self._given = named
        number = named_header_rows(options.header_row).get(schema.name)
        self.has_named_header = number is not None
        one_row = options.suspect_rows == "keep"
        self.header = header = find_header(sheet, schema, named, number, one_row=one_row)
        self.rows = Column(sheet.rows, []).below(header.last).rows
        self.columns = {at: sheet.columns[at].below(header.last) for at in sorted(sheet.columns)}
        self.first = min(self.columns)  # where ids usually are
        self.fields: dict[str, list[int]] = {}  # a list and a grid may have several columns
        self.field_at: dict[int, str] = {}

    def bind_headings(self) -> None:
        """Binds the columns that --column names, and then those with a documented heading."""
        header = self.header
        if header.rivals:
            raise ask(
                self.name,
                "which row is the header?",
                (
                    header_choice(self.schema, row.number, f"Row {row.number}, with {begins}")
                    for row in (*header.rivals, header.row)
                    for begins in [quote_some(list(map(shown, row.cells.values())), 3)]
                ),
            )
        self._bind_named()
        self._bind_known()

    def bind(self, field: str, *indexes: int) -> None:
        self.fields.setdefault(field, []).extend(indexes)
        self.field_at.update(dict.fromkeys(indexes, field))

    def take(self, field: str, *indexes: int) -> None:
        """Binds columns by inference, and reports it."""
        self.bind(field, *indexes)
        self.notes.warn(self.name, f"the {field} is read from {self.headings(indexes)}")

    def unbind(self, field: str) -> None:
        for index in self.fields.pop(field, ()):
            del self.field_at[index]

    def choice(self, field: str, indexes: Sequence[int], label: str = "", **more: Any) -> Choice:
        """Returns the answer that makes these columns this field. With none, no column is."""
        ignored = more.pop("ignoring", ())
        column = [f"{self.schema.name}.{IGNORE}={self.reference(ignored)}"] if ignored else []
        column.append(f"{self.schema.name}.{field}={self.reference(indexes)}")
        meaning = self.meaning(field)
        options = {"column": column, **{name: value for name, value in more.items() if value}}
        return Choice(label or meaning[0].upper() + meaning[1:], options)

    def meaning(self, field: str) -> str:
        if known := self.schema.fields.get(field):
            return known.meaning
        family, _, name = field.partition(".")
        kinds = {"attributes": "the attribute", "requires": "a rule on"}
        return f"{kinds[family]} {quote(name)}" if name else "not read"

    def ask(self, indexes: Sequence[int], text: str, choices: Iterable[Choice]) -> Unanswered:
        """Returns a question about these columns."""
        return ask(self.header_place(indexes[0]) if indexes else self.name, text, choices)

    def ask_which(self, field: str, indexes: Sequence[int], *more: Choice) -> InvalidInput:
        if not indexes:
            return InvalidInput(
                f"{self.name}: a table of {self.schema.name} needs a column {field!r}"
            )
        choices = [self.choice(field, [at], quote(self.heading(at))) for at in indexes[:12]]
        return ask(self.name, f"which column is {self.meaning(field)}?", [*choices, *more])

    def ask_if_headed(self, index: int) -> Unanswered:
        """A list with no header must not lose its first row to one."""
        number = self.header.row.number
        return self.ask(
            [index],
            f"{quote(self.heading(index))} looks like an id, not a heading. Is this row a header?",
            [
                header_choice(self.schema, 0, "No, the table has none"),
                header_choice(self.schema, number, "Yes"),
            ],
        )

    def unbound(self) -> list[int]:
        """Returns the columns that have a heading, and no field so far."""
        return sorted(self.header.wordings.keys() - self.field_at.keys())

    def headed(self, name: str) -> list[int]:
        """Returns the unbound columns whose heading has this plain name."""
        return [index for index in self._by_wording.get(name, ()) if index not in self.field_at]

    def heading(self, index: int) -> str:
        return self.header.wordings.get(index, [""])[0] or column_letters(index)

    def headings(self, indexes: Sequence[int]) -> str:
        return quote_some(list(map(self.heading, indexes)), 6)

    def wordings(self, index: int) -> list[str]:
        return self.header.wordings.get(index, [])

    def words(self, index: int) -> str:
        """Returns the words of all of a column's wordings, for the vocabulary to match."""
        return words(" ".join(self.wordings(index)))

    def is_aside(self, index: int) -> bool:
        """Returns whether a column plainly cannot matter, as comments and timestamps cannot."""
        heading = self.words(index)
        asks = (FORBIDDING.search(heading) or ACCEPTING.search(heading)) and not REMARK.match(
            heading
        )
        return bool(
            index < self.header.first_answer
            or RECORDED.search(heading)
            or (REMARK.search(heading) and not asks)
            or any(MOMENT.match(shown(cell)) for cell in self.columns[index].cells[:1])
        )

    def forbidding_title(self) -> str | None:
        """Returns the table's name or title, if it says that what the table lists is forbidden."""
        titles = [PurePath(self.sheet.file).name, self.sheet.title or ""]
        if plain_name(titles[1]) == self.schema.name:
            titles = []  # the workbook's name is about all its sheets
        titles += [shown(cell) for row in self.header.above for cell in row.cells.values()]
        return next((title for title in titles if FORBIDS.search(words(title))), None)

    def read_columns(self) -> list[int]:
        return sorted(index for index, field in self.field_at.items() if field != IGNORE)

    def column(self, field: str) -> Column:
        return self.columns[self.fields[field][0]] if field in self.fields else Column()

    def texts(self, index: int) -> set[str]:
        """Returns a column's distinct cells as text, to recognize the column by."""
        return set(map(shown, set(self.columns[index].cells)))

    def drop(self, rows: Container[int]) -> None:
        if rows:
            self.rows = [row for row in self.rows if row not in rows]
            self.columns = {index: each.without(rows) for index, each in self.columns.items()}

    def read(
        self, field: str, convert: Callable[[Cell], _Value], bulk: Bulk | None = None
    ) -> Iterable[tuple[int, _Value]]:
        """Returns the row and value of each filled cell that has no problem."""
        return self.read_at(self.fields[field][0], convert, bulk) if field in self.fields else ()

    def read_at(
        self, index: int, convert: Callable[[Cell], _Value], bulk: Bulk | None = None
    ) -> Iterable[tuple[int, _Value]]:
        """Equal cells are converted once, and share their value."""
        column = self.columns[index]
        cells: list[Any] = column.cells
        bulk = bulk if set(map(type, cells)) == {str} else None
        # Where the first cells all differ, finding the equal ones costs more than it saves.
        if bulk and len(set(cells[:_SAMPLE])) == _SAMPLE and (converted := bulk(cells)):
            return zip(column.rows, converted, strict=True)
        distinct = list(dict.fromkeys(cells))
        if bulk and (converted := bulk(distinct)):
            values = dict(zip(distinct, converted, strict=True))
        else:
            values, problems = _convert_each(distinct, convert)
            if problems:
                for row, cell in column:
                    if (problem := problems.get(cell)) and problem.choices:
                        raise ask(self.place(row, index), str(problem), problem.choices)
                    if problem:
                        self.problem(row, index, str(problem))
                return [(row, values[cell]) for row, cell in column if cell in values]
        return zip(column.rows, map(values.__getitem__, column.cells), strict=True)

    def problem(self, row: int, column: str | int | None, message: str) -> None:
        self.notes.problem(self.place(row, column), message)

    def place(self, row: int, column: str | int | None = None) -> str:
        index = self.fields.get(column, [None])[0] if isinstance(column, str) else column
        if index is None:
            return f"{self.name}, row {row}"
        field = self.field_at.get(index, GRID)
        label = "" if field == GRID else f" ({field})"
        return f"{self.name}, row {row}, column {column_letters(index)}{label}"

    def header_place(self, index: int) -> str:
        return f"{self.name}, column {column_letters(index)}"

    def reference(self, indexes: Sequence[int]) -> str:
        """Returns how --column names these columns: one by its heading, and several by letters."""
        if len(indexes) == 1:
            heading = " ".join(self.heading(indexes[0]).split())
            unique = self._by_wording.get(plain_name(heading)) == list(indexes)
            if unique and heading.isprintable() and len(heading) <= 80:
                return heading
        spans = []
        for _, run in groupby(enumerate(indexes), lambda each: each[1] - each[0]):
            first, *rest = (column_letters(index) for _, index in run)
            is_heading = plain_name(first) in self._by_wording
            spans.append(f"{first}:{(rest or [first])[-1]}" if rest or is_heading else first)
        return ",".join(spans)

    @cached_property
    def _by_wording(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for index, wordings in self.header.wordings.items():
            for name in set(map(plain_name, wordings)):
                found.setdefault(name, []).append(index)
        return found

    def _bind_named(self) -> None:
        """Of two flags for one column, or for a field that has only one, the later counts."""
        fields: dict[int, str] = {}
        for field, heading in self._given:
            indexes = self.find(heading) if heading else []
            several = field in (IGNORE, GRID, "bid", "conflict")
            several |= self.schema.kind_of(field) == "list"
            joined = field in ("id", "task", "worker")
            if len(indexes) > 1 and not (several or (joined and LETTERS.fullmatch(heading))):
                places = (self.header_place(index) for index in indexes[:2])
                raise InvalidInput(
                    f"{' and '.join(places)}: {field} is one column: name its letter"
                )
            replaced = not (several or joined) or not heading
            stale = {*indexes, *(at for at in fields if replaced and fields[at] == field)}
            fields = {at: each for at, each in fields.items() if at not in stale}
            fields.update(dict.fromkeys(indexes, field))
        for index, field in fields.items():
            self.bind(field, index)
        for field in self.schema.required:
            if len(self.fields.get(field, ())) > 1:
                self._join(self.fields[field])

    def find(self, heading: str) -> list[int]:
        """Looks for a whole heading, columns' letters, and then the start of a heading."""
        name = plain_name(heading)
        found = self._by_wording.get(name, [])
        if not found and LETTERS.fullmatch(heading):
            at = {column_letters(index): index for index in self.columns}
            spans = [span.split(":") for span in heading.split(",")]
            if all(end in at for span in spans for end in span):
                found = [i for s in spans for i in self.columns if at[s[0]] <= i <= at[s[-1]]]
        if not found:
            starts = re.compile(re.escape(name) + r"(?![^\W_])")
            found = sorted(
                {i for w, ids in self._by_wording.items() if starts.match(w) for i in ids}
            )
        if not found:
            headings = list(map(self.heading, self.header.wordings))
            near = nearest(heading, headings)
            raise InvalidInput(
                f"{self.name}: no column is headed {quote(heading)}: "
                + (f"did you mean {quote(near)}?" if near else f"it has {quote_some(headings, 12)}")
            )
        return found

    def _join(self, indexes: list[int]) -> None:
        """Makes one id of several columns, such as a first and a last name."""
        parts: dict[int, list[str]] = {}
        for index in indexes:
            for row, text in self.read_at(index, read_id):
                parts.setdefault(row, []).append(text)
        rows = sorted(parts)
        self.columns[indexes[0]] = Column(rows, [" ".join(parts[row]) for row in rows])

    def _bind_known(self) -> None:
        for name in filter(self.schema.knows, self._by_wording):
            indexes = self.headed(name)
            # Naming a further column that excludes must not let go of the first.
            if name in self.named and not (name == "exclude" and name in self.fields):
                continue
            if len(indexes) > 1 and name != "exclude":
                raise self.ask(
                    indexes,
                    f"several columns are headed {name!r}. Which is meant?",
                    (
                        self.choice(name, [at], f"Column {column_letters(at)}")
                        for at in indexes[:12]
                    ),
                )
            if indexes:
                self.bind(name, *indexes)


def _convert_each(
    cells: Iterable[Cell], convert: Callable[[Cell], _Value]
) -> tuple[dict[Cell, _Value], dict[Cell, BadCell]]:
    """Returns the value of each good cell, and the problem of each other."""
    values: dict[Cell, _Value] = {}
    problems = {}
    for cell in cells:
        try:
            if isinstance(cell, Unreadable):
                raise BadCell(f"the cell {cell.problem}")
            values[cell] = convert(cell)
        except BadCell as problem:
            problems[cell] = problem
    return values, problems
