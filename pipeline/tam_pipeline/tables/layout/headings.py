"""Binds the columns that --column names, and then those with a documented heading."""

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables.cells import Column, column_letters, shown
from tam_pipeline.tables.layout.header import LETTERS
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.schema import IGNORE
from tam_pipeline.tables.values.ids import read_id
from tam_pipeline.text import quote, quote_some


def bind_headings(table: Table) -> None:
    if rivals := table.header.rivals:
        first = table.header.row
        is_short = table.sheet.delimiter and max(first.cells) < max(max(r.cells) for r in rivals)
        rows = {
            r.number: [*map(shown, r.cells.values())] for r in rivals + [first] * (not is_short)
        }
        choices = (table.header_choice(n, f"Row {n}: {quote_some(rows[n], 3)}") for n in rows)
        mend = f" If it is row {first.number}, give each column a heading, and quote any lists."
        raise table.ask([], "which row is the header?" + mend * bool(is_short), choices)
    _bind_named(table)
    for name in filter(table.schema.knows, table.by_wording):
        # Naming a further column that excludes must not let go of the first.
        is_free = name not in table.named or name == "exclude" in table.fields
        if len(indexes := table.headed(name) if is_free else []) > 1 and name != "exclude":
            choices = (table.choice(name, [at], column_letters(at)) for at in indexes[:12])
            raise table.ask(
                indexes, f"several columns are headed {name!r}. Which is meant?", choices
            )
        table.bind(name, *indexes)


def _bind_named(table: Table) -> None:
    """Of two flags for one column, or for a field that has only one, the later counts."""
    for field, heading in table.given:
        indexes = table.find(heading) if heading else []
        several = field == IGNORE or table.schema.kind_of(field) in ("list", "bid")
        joins = field in ("id", "task", "worker")
        if indexes[1:] and not (several or (joins and LETTERS.fullmatch(heading))):
            letters = " or ".join(map(column_letters, indexes[:6]))
            raise InvalidInput(
                f"{table.name}: {quote(heading)} heads several columns: name {letters}"
            )
        adds = heading and (several or joins)
        table.unbind(*indexes, *(() if adds else table.fields.get(field, ())))
        table.bind(field, *indexes)
    for indexes in (table.fields.get(field, []) for field in table.schema.required):
        if indexes[1:]:  # one id of several columns, such as a first and a last name
            parts: dict[int, list[str]] = {}
            for row, text in (each for at in indexes for each in table.read_at(at, read_id)):
                parts.setdefault(row, []).append(text)
            numbers = sorted(parts)
            table.columns[indexes[0]] = Column(numbers, [" ".join(parts[row]) for row in numbers])
