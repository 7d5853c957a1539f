"""A sheet with its header found: which column is which field, and the place of every cell."""

import re
from collections.abc import Callable, Container, Iterable, Sequence
from functools import cached_property
from itertools import groupby, starmap
from pathlib import PurePath
from typing import Any, TypeVar

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables.cells import Cell, Column, Sheet, column_letters, convert_each, shown
from tam_pipeline.tables.layout.header import LETTERS, find_header
from tam_pipeline.tables.notes import Notes
from tam_pipeline.tables.options import TableOptions
from tam_pipeline.tables.reading import Choice, Unanswered, ask
from tam_pipeline.tables.schema import GRID, IGNORE, Named, Schema, named_header_rows, plain_name
from tam_pipeline.tables.values import vocabulary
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
        self.given = named
        number = named_header_rows(options.header_row).get(schema.name)
        self.has_named_header = number is not None
        one_row = options.suspect_rows == "keep"
        self.header = header = find_header(sheet, schema, named, number, one_row=one_row)
        self.rows = Column(sheet.rows, []).below(header.last).rows
        self.columns = {at: sheet.columns[at].below(header.last) for at in sorted(sheet.columns)}
        self.first = min(self.columns)  # where ids usually are
        self.fields: dict[str, list[int]] = {}  # a list and a grid may have several columns
        self.field_at: dict[int, str] = {}

    def bind(self, field: str, *indexes: int) -> None:
        for index in indexes:
            self.fields.setdefault(field, []).append(index)
            self.field_at[index] = field

    def take(self, field: str, *indexes: int) -> None:
        """Binds columns by inference, and reports it."""
        self.bind(field, *indexes)
        if indexes:
            self.notes.warn(self.name, f"{self.headings(indexes)} is read as the {field}")

    def unbind(self, *indexes: int) -> Sequence[int]:
        gone = {self.field_at.pop(index) for index in set(indexes) & self.field_at.keys()}
        for field in gone:
            self.bind(field, *(at for at in self.fields.pop(field) if at in self.field_at))
        return indexes

    def is_none(self, field: str | None) -> bool:
        """Returns whether the user has said that no column is this field."""
        return field in self.named and field not in self.fields

    def is_settled(self, *fields: str) -> bool:
        """Returns whether a column is one of these fields, or the user has said that none is."""
        return any(field in self.fields or field in self.named for field in fields)

    def choice(self, field: str, indexes: Sequence[int], label: str = "", **more: Any) -> Choice:
        """Returns the answer that makes these columns this field. With none, no column is."""
        ignored = sorted(set(more.pop("ignoring", ())).difference(indexes))
        column = [f"{self.schema.name}.{IGNORE}={self.reference(ignored)}"] if ignored else []
        column.append(f"{self.schema.name}.{field}={self.reference(indexes)}")
        options = {"column": column, **{name: value for name, value in more.items() if value}}
        return Choice(label or self.meaning(field).capitalize(), options)

    def header_choice(self, number: int, label: str) -> Choice:
        return Choice(label, {"header_row": [f"{self.schema.name}={number}"]})

    def meaning(self, field: str) -> str:
        if known := self.schema.fields.get(field):
            return known.meaning
        family, _, name = field.partition(".")
        kinds = {"attributes": "the attribute", "requires": "a rule on"}
        return f"{kinds[family]} {quote(name)}" if name else "not read"

    def ask(self, indexes: Sequence[int], text: str, choices: Iterable[Choice]) -> Unanswered:
        """Returns a question about these columns."""
        column = f", column {column_letters(indexes[0])}" if indexes else ""
        return ask(self.name + column, text, choices)

    def ask_to_ignore(self, indexes: Sequence[int], text: str) -> Unanswered:
        """Returns a question about columns that can only be mended or left out."""
        return self.ask(indexes, text, [self.choice(IGNORE, indexes, "Leave it unread")])

    def ask_which(self, field: str, indexes: Sequence[int], *more: Choice) -> InvalidInput:
        if not indexes:
            return InvalidInput(f"{self.name}: it needs a column {field!r}")
        choices = [self.choice(field, [at], quote(self.heading(at))) for at in indexes[:12]]
        return ask(self.name, f"which column is {self.meaning(field)}?", [*choices, *more])

    def ask_if_headed(self, index: int) -> None:
        if self.wordings(index) and not self.has_named_header:
            text = f"{self.headings([index])} looks like an id. Is its row a header?"
            answers = {0: "No, the table has none", self.header.row.number: "Yes"}
            raise self.ask([index], text, starmap(self.header_choice, answers.items()))

    def unbound(self) -> list[int]:
        """Returns the columns that have a heading, and no field so far."""
        return sorted(self.header.wordings.keys() - self.field_at.keys())

    def unread(self) -> list[int]:
        """Returns those, and the ones that lack a heading though most rows fill them."""
        bare = self.columns.keys() - {self.first, *self.field_at, *self.header.wordings}
        filled = (at for at in bare if 2 * len(self.columns[at]) >= len(self.rows) > 0)
        return sorted((*self.unbound(), *filled))

    def describes(self, index: int, field: str) -> bool:
        """Returns whether each id in the field has one value there, as a task has one title."""
        values, ids = dict(self.columns[index]), set(self.column(field).cells)
        # Where no id repeats, only values that all differ are likely to be descriptions.
        is_telling = len(ids) < len(self.rows) or len(self.texts(index)) == len(ids)
        found = {(name, values.get(row)) for row, name in self.column(field)}
        return is_telling and len(found) == len(ids)

    def headed(self, name: str) -> list[int]:
        """Returns the unbound columns whose heading has this plain name."""
        return [index for index in self.by_wording.get(name, ()) if index not in self.field_at]

    def heading(self, index: int) -> str:
        return self.header.wordings.get(index, [""])[0] or column_letters(index)

    def headings(self, indexes: Sequence[int]) -> str:
        return quote_some(list(map(self.heading, indexes)), 6)

    def wordings(self, index: int) -> list[str]:
        return self.header.wordings.get(index, [])

    def words(self, index: int) -> str:
        return vocabulary.words(self.heading(index))

    def says(self, index: int, *patterns: re.Pattern[str]) -> bool:
        """Returns whether some wording of a column has words of any of these kinds."""
        text = vocabulary.words(" ".join(self.wordings(index)))
        return any(pattern.search(text) for pattern in patterns)

    def saying(self, indexes: Iterable[int], *patterns: re.Pattern[str]) -> list[int]:
        return [index for index in indexes if self.says(index, *patterns)]

    def is_headed(self, index: int, *patterns: re.Pattern[str]) -> bool:
        texts = map(vocabulary.words, self.wordings(index))
        return any(pattern.fullmatch(text) for text in texts for pattern in patterns)

    def is_remark(self, index: int) -> bool:
        """Returns whether a column holds comments or timestamps."""
        asks = self.says(index, vocabulary.FORBIDDING, vocabulary.ACCEPTING)
        remark = vocabulary.REMARK.search(self.words(index))
        is_moment = any(vocabulary.MOMENT.match(shown(c)) for c in self.columns[index].cells[:1])
        is_comment = remark is not None and (remark.start() == 0 or not asks)
        return is_comment or is_moment or self.says(index, vocabulary.RECORDED)

    def is_aside(self, index: int) -> bool:
        """Returns whether a column plainly cannot matter."""
        return index in self.header.recorded or self.is_remark(index)

    def holds_addresses(self, index: int) -> bool:
        return any("@" in shown(cell) for cell in self.columns[index].cells[:10])

    def forbidding_title(self) -> str | None:
        """Returns the table's name or title, if it says that what the table lists is forbidden."""
        title = self.sheet.title or ""
        titles = [PurePath(self.sheet.file).name, title] * (title.lower() != self.schema.name)
        titles += [shown(cell) for row in self.header.above for cell in row.cells.values()]
        return next((t for t in titles if vocabulary.FORBIDS.search(vocabulary.words(t))), None)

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
            return zip(column.rows, map(values.__getitem__, cells), strict=True)
        values, problems = convert_each(distinct, convert)
        if not problems:
            return zip(column.rows, map(values.__getitem__, cells), strict=True)
        for row, problem in ((row, problems[cell]) for row, cell in column if cell in problems):
            if problem.choices:
                raise ask(self.place(row, index), str(problem), problem.choices)
            self.problem(row, index, str(problem))
        return [(row, values[cell]) for row, cell in column if cell in values]

    def problem(self, row: int, column: str | int | None, message: str) -> None:
        self.notes.problem(self.place(row, column), message)

    def place(self, row: int, column: str | int | None = None) -> str:
        index = self.fields.get(column, [None])[0] if isinstance(column, str) else column
        if index is None:
            return f"{self.name}, row {row}"
        field = self.field_at.get(index, GRID)
        label = "" if field == GRID else f" ({field})"
        return f"{self.name}, row {row}, column {column_letters(index)}{label}"

    def reference(self, indexes: Sequence[int]) -> str:
        """Returns how --column names these columns: one by its heading, and several by letters."""
        if len(indexes) == 1:
            heading = " ".join(self.heading(indexes[0]).split())
            unique = self.by_wording.get(plain_name(heading)) == list(indexes)
            if unique and heading.isprintable() and len(heading) <= 80:
                return heading
        spans = []
        for _, run in groupby(enumerate(indexes), lambda each: each[1] - each[0]):
            first, *rest = (column_letters(index) for _, index in run)
            is_heading = plain_name(first) in self.by_wording
            spans.append(f"{first}:{(rest or [first])[-1]}" if rest or is_heading else first)
        return ",".join(spans)

    @cached_property
    def by_wording(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for index, wordings in self.header.wordings.items():
            for name in set(map(plain_name, wordings)):
                found.setdefault(name, []).append(index)
        return found

    def find(self, heading: str) -> list[int]:
        """Looks for a whole heading, columns' letters, and then the start of a heading."""
        name = plain_name(heading)
        found = self.by_wording.get(name, [])
        if not found and LETTERS.fullmatch(heading):
            at = {column_letters(index): index for index in self.columns}
            spans = [span.split(":") for span in heading.split(",")]
            if all(end in at for span in spans for end in span):
                found = [i for s in spans for i in self.columns if at[s[0]] <= i <= at[s[-1]]]
        if not found:
            starts = re.compile(re.escape(name) + r"(?![^\W_])")
            found = sorted(
                {i for w in self.by_wording if starts.match(w) for i in self.by_wording[w]}
            )
        if not found:
            headings = list(map(self.heading, self.header.wordings))
            near = nearest(heading, headings)
            raise InvalidInput(
                f"{self.name}: no column is headed {quote(heading)}: "
                + (f"did you mean {quote(near)}?" if near else f"it has {quote_some(headings, 12)}")
            )
        return found
