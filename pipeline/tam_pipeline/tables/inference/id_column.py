"""Which column holds the ids, where no heading says so."""

import re
from collections.abc import Sequence

from tam_pipeline.tables.inference.choices import place_in
from tam_pipeline.tables.inference.grid import labels
from tam_pipeline.tables.inference.unread_columns import names_some
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.schema import GRID
from tam_pipeline.tables.values.bids import is_mark
from tam_pipeline.tables.values.ids import KnownIds, folded
from tam_pipeline.tables.values.lists import pieces
from tam_pipeline.tables.values.numbers import looks_numeric
from tam_pipeline.tables.values.vocabulary import IDENTIFYING, KEY, NAME, PERSON, ROLES

_OWN_HEADING = {
    "workers": re.compile("(worker|participant)( ?id)?"),
    "tasks": re.compile(
        "task|paper|(input )?(task|paper|submission|item|job|student|applicant) ?id"
    ),
    "requesters": re.compile("requester( id)?"),
    "task_types": re.compile("task type"),
}


def infer_id(
    table: Table, field: str, referring: Sequence[Table] = (), workers: KnownIds | None = None
) -> None:
    """Takes the column that the references fit best, or else the only one that could be an id."""
    if field in table.fields:
        return
    columns = _open_columns(table)
    found = [index for index in columns if _could_be_id(table, index)]
    if workers and found[1:]:  # `Author names` must be left to ask about
        found = [
            at
            for at in found
            if at == table.first or table.says(at, KEY) or not names_some(table, at, workers)
        ] or found
    mentioned = {folded(text) for each in referring for text in _references(each)}
    hits = {i: len(mentioned & set(map(folded, table.texts(i)))) for i in found}
    best = max(hits.values(), default=0)
    found = [index for index in found if hits[index] == best]
    if own := [at for at in found if table.is_headed(at, _OWN_HEADING[table.schema.name])]:
        found = own
    elif best:
        found = table.saying(found, KEY, PERSON) or found  # rather than a name that fits as well
    elif named := table.saying(found, IDENTIFYING):  # an answer in free text never repeats either
        first = len(table.texts(table.first)) == len(table.rows)
        found = [index for index in found if index in named or (index == table.first and first)]
    if len(found) != 1:
        found = sorted(found or columns, key=lambda index: not table.says(index, IDENTIFYING))
        parts = table.saying(columns, NAME)[:2]
        both = table.choice(field, parts, f"{table.headings(parts)}, joined")
        raise table.ask_which(field, found, *[both] * (len(parts) > 1))
    # A list with no header must not lose its first row to one.
    shape, *shapes = (re.sub(r"\d+", "0", t) for t in (table.heading(*found), *table.texts(*found)))
    numbers = [at for at in columns if looks_numeric(table.heading(at))]
    is_capacity = numbers and len(columns) == 2 and table.schema.name == "workers"
    if "@" in shape or ("0" in shape and shape in shapes) or is_capacity:
        table.ask_if_headed(*found)
    table.take(field, *found)


def _references(table: Table) -> set[str]:
    """Returns the texts in a table that may refer to ids in another."""
    found = {label for at in table.fields.get(GRID, ()) for label in labels(table, at)}
    named = ("preferences", "ranking", "exclude", "task", "worker")
    lists = [index for name in named for index in table.fields.get(name, ())]
    for index in (*lists, *(() if "preferences" in table.fields else _open_columns(table))):
        texts = table.texts(index)
        is_key = index == table.first or table.says(index, KEY, *ROLES.values())
        # Any column may hold small numbers, which would fit ids such as 1, 2 and 3 by chance.
        if not (
            index in lists or place_in(table, index) or (is_key and "task" in table.schema.required)
        ):
            texts = {text for text in texts if not looks_numeric(text)}
        found.update(texts, *map(pieces, texts), labels(table, index))
    return found


def _open_columns(table: Table) -> list[int]:
    """Returns the unbound columns, and the first if it has no heading, as in a grid's corner."""
    return sorted({table.first, *table.unbound()} - table.field_at.keys())


def _could_be_id(table: Table, index: int) -> bool:
    """Ids are mostly filled and distinct. A heading such as `Email` excuses their repeating."""
    column, texts = table.columns[index], table.texts(index)
    if not table.rows:
        return table.says(index, IDENTIFYING) or index == table.first
    if 2 * len(column) <= len(table.rows) or table.is_remark(index) or texts == {"anonymous"}:
        return False
    if table.says(index, IDENTIFYING):
        return len(texts) > 1 or len(column) == 1
    if index == table.first:  # but not the unheaded numbers that a data frame saves
        return bool(table.wordings(index)) or not all(map(looks_numeric, texts))
    by_role = table.is_headed(index, *ROLES.values())
    return len(texts) == len(table.rows) and (by_role or not all(map(is_mark, texts)))
