"""Which column holds the ids, where no heading says so."""

import re
from collections import Counter
from collections.abc import Callable, Iterable

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables.bids import is_bid
from tam_pipeline.tables.cells import Unreadable, shown
from tam_pipeline.tables.ids import folded
from tam_pipeline.tables.inference.choices import place_in
from tam_pipeline.tables.inference.grid import labels
from tam_pipeline.tables.lists import pieces
from tam_pipeline.tables.numbers import looks_numeric
from tam_pipeline.tables.schema import LISTS
from tam_pipeline.tables.table import Table
from tam_pipeline.tables.vocabulary import KEY, NAME, PERSON, RECORDED, ROLES, names_an_id, words
from tam_pipeline.text import quote, quote_some

_MOMENT = re.compile(r"\d+[-/.] ?\d+[-/.] ?\d+\.?[ T,]+\d+:\d\d:\d\d")


def infer_id(table: Table, field: str, references: Callable[[], set[str]] = set) -> None:
    """Takes the column that the references fit best, or else the only one that could be an id."""
    if field in table.fields:
        return
    candidates = [index for index in _open_columns(table) if _could_be_id(table, index)]
    mentioned = references()
    hits = {i: len(mentioned & set(map(folded, table.texts(i)))) for i in candidates}
    if best := max(hits.values(), default=0):
        fitting = [index for index in candidates if hits[index] == best]
        found = _keys_among(table, fitting) or fitting
        reason = "the other tables refer to it"
    else:
        found = _headed_as_own(table, candidates) or _without_answers(table, candidates)
        reason = "no other column could be" if found == candidates else "its heading says so"
    if len(found) != 1:
        raise _in_doubt(table, field, found or _open_columns(table))
    _check_is_heading(table, found[0], mentioned)
    table.take(field, found[0], f", as {reason}")


def _headed_as_own(table: Table, indexes: list[int]) -> list[int]:
    """Returns the columns that are headed as the table is, such as `Worker ID`."""
    role = "worker|participant" if table.schema.name == "workers" else table.schema.name[:-1]
    return [i for i in indexes if re.fullmatch(f"(?:{role})(?: id)?", words(table.heading(i)))]


def _without_answers(table: Table, indexes: list[int]) -> list[int]:
    """Beside a name or an address, an answer in free text is no id, though it never repeats."""
    named = [index for index in indexes if names_an_id(table.words(index))]
    return [index for index in indexes if index in named or index == table.first or not named]


def _in_doubt(table: Table, field: str, indexes: list[int]) -> InvalidInput:
    indexes.sort(key=lambda index: not names_an_id(table.words(index)))
    names = [table.flag(field, index) for index in indexes if NAME.search(table.words(index))]
    joined = f". To join two, give {names[0]} {names[1]}" if len(names) > 1 else ""
    return table.missing(field, indexes, joined)


def references_in(tables: Iterable[Table | None]) -> set[str]:
    """Returns the folded texts in these tables that may refer to ids in another."""
    found: set[str] = set()
    for table in filter(None, tables):
        named = (*LISTS, "task", "worker")
        lists = [index for name in named for index in table.fields.get(name, ())]
        searched = _open_columns(table) if "preferences" not in table.fields else []
        for index in (*lists, *searched):
            texts, heading = table.texts(index), table.heading(index)
            # Any column may hold small numbers, which would fit ids such as 1, 2 and 3 by chance.
            if not (index in lists or place_in(table, index) or _refers_by_number(table, index)):
                texts = {text for text in texts if not looks_numeric(text)}
            found.update(texts, *map(pieces, texts), labels(table, index), [heading])
    return set(map(folded, found))


def _open_columns(table: Table) -> list[int]:
    """Returns the unbound columns, and the first if it has no heading, as in a grid's corner."""
    return sorted({table.first, *table.unbound()} - table.field_at.keys())


def _refers_by_number(table: Table, index: int) -> bool:
    heading = table.words(index)
    by_role = any(pattern.search(heading) for pattern in (KEY, *ROLES.values()))
    return table.schema.name == "pairs" and (by_role or index == table.first)


def _could_be_id(table: Table, index: int) -> bool:
    """Ids are mostly filled and distinct. A heading such as `Email` excuses their repeating."""
    column, texts = table.columns[index], table.texts(index)
    heading = table.words(index)
    if not table.rows:
        return names_an_id(heading) or index == table.first
    if 2 * len(column) <= len(table.rows) or RECORDED.search(heading):
        return False
    if any(isinstance(cell, Unreadable) and cell.shown for cell in column.cells[:1]):
        return len(table.columns) == 1 or (index == table.first and not table.fields)
    if any(map(_MOMENT.match, texts)) or texts == {"anonymous"}:
        return False
    if names_an_id(heading):
        return len(texts) > 1 or len(column) == 1
    if all(map(looks_numeric, texts)):
        by_role = any(pattern.fullmatch(heading) for pattern in ROLES.values())
        if not (by_role or (index == table.first and table.wordings(index))):
            return False
    elif all(map(is_bid, texts)) and index != table.first:
        return False
    complete = len(column) == len(table.rows) or index == table.first
    return complete and (len(texts) == len(column) or index == table.first)


def _keys_among(table: Table, indexes: list[int]) -> list[int]:
    """Of columns that fit alike, such as a name and an address, prefers those made to be unique."""
    headings = {index: table.words(index) for index in indexes}
    return [i for i, text in headings.items() if KEY.search(text) or PERSON.search(text)]


def _check_is_heading(table: Table, index: int, mentioned: set[str]) -> None:
    """A list with no header must not lose its first row to one."""
    heading = table.heading(index)
    shapes = {re.sub(r"\d+", "0", text) for text in table.texts(index)}
    all_numbers = (
        looks_numeric(table.heading(other)) and not set(table.wordings(other)) & mentioned
        for other in table.unbound()
    )
    if table.wordings(index) and (
        "@" in heading
        or (re.search(r"\d", heading) and re.sub(r"\d+", "0", heading) in shapes)
        or (len(table.columns) == 2 and table.schema.name == "workers" and any(all_numbers))
    ):
        raise InvalidInput(
            f"{table.header_place(index)}: {quote(heading)} looks like an id, not a heading: "
            f"add a header row with 'id', or give {table.flag('id', index)}"
        )


def warn_of_repeated_people(table: Table) -> None:
    """A form numbers its responses, so one person who answers twice has two ids."""
    ids = table.column("id").cells
    if ids and "@" in shown(ids[0]):
        warn_of_alike(table, map(shown, ids), "addresses")
    for index in table.unbound():
        if not any(PERSON.fullmatch(words(each)) for each in table.wordings(index)):
            continue
        counts = Counter(folded(shown(cell)) for cell in table.columns[index].cells)
        if repeated := [text for text, n in counts.items() if n > 1 and text != "anonymous"]:
            table.notes.warn(
                table.header_place(index),
                f"{quote(table.heading(index))} repeats ({quote_some(repeated, 3)}), and each row "
                f"counts apart. To use it as the id, give {table.flag('id', index)} --repeats last",
            )
            return


def warn_of_alike(table: Table, ids: Iterable[str], what: str) -> None:
    """People type one id in different cases."""
    first: dict[str, str] = {}
    for name in ids:
        if (other := first.setdefault(name.casefold(), name)) != name:
            message = f"{quote(other)} and {quote(name)} differ only in case, but are two {what}"
            table.notes.warn(table.name, f"{message}: if they are one, spell them alike")
            return
